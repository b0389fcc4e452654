"""How a kernel shares its tasks among Numba's threads.

A parallel loop in each kernel would have Numba compile that kernel four times over. So there is
one such loop, `fork`, which calls whatever it is given. A kernel that reaches `tasks` has it call
the kernel itself, with the same arguments, on every thread.
"""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.types.common import SimpleIteratorType
from numba.extending import intrinsic, lower_builtin, models, register_model

from geoquad._base.arrays import Ints

Queue = Ints
"""The number of tasks taken, the threads still to be started, and the address of `fork`."""

operation: Callable[[Any], Any] = intrinsic(prefer_literal=True)
"""Defines a function in LLVM instructions. Its first argument, which callers omit, is unused."""

FORK_SIGNATURE = types.void(types.int64, types.int64, types.int64)

_WORD = ir.IntType(64)
_MEMBER = ir.FunctionType(ir.VoidType(), [_WORD])
_FORK = ir.FunctionType(ir.VoidType(), [_WORD] * 3)


def new_queue(threads: int = 1, fork_address: int = 0) -> Queue:
    """Return the queue for one call of a kernel."""
    return np.array([0, threads, fork_address], np.int64)


@operation
def _call(_: Any, member: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.call(builder.inttoptr(args[0], _MEMBER.as_pointer()), [args[1]])

    return types.void(types.int64, types.int64), emit


def fork(threads: int, member: int, arguments: int) -> None:
    """Call the function at one address with another address, on several threads at once."""
    for _ in prange(threads):
        _call(member, arguments)


class _Tasks(SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("tasks", types.int64)


@register_model(_Tasks)
class _TasksModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Tasks) -> None:
        limits = [(name, types.int64) for name in ("start", "stop", "step")]
        super().__init__(manager, kind, [("taken", types.CPointer(types.int64)), *limits])


@lower_builtin("iternext", _Tasks)
@iternext_impl(RefType.UNTRACKED)
def _next_task(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    taken, start, stop, step = (builder.extract_value(args[0], k) for k in range(4))
    number = builder.atomic_rmw("add", taken, _WORD(1), "monotonic")
    task = builder.add(start, builder.mul(step, number))
    result.set_valid(builder.icmp_signed("<", task, stop))
    result.yield_(task)


def _member_of(kernel: Any, layout: Any) -> Any:
    """Define a function that calls a kernel with the arguments that lie at an address."""
    member = ir.Function(kernel.module, _MEMBER, kernel.module.get_unique_name("member"))
    member.linkage = "internal"
    builder = ir.IRBuilder(member.append_basic_block())
    arguments = builder.load(builder.inttoptr(member.args[0], layout.as_pointer()))
    # Numba's first two arguments take the result and the exception. A member that cannot
    # allocate its scratch takes no task, so the first caller is left to do them, or to raise.
    outputs = [builder.alloca(_WORD, 4), builder.alloca(_WORD, 4)]
    outputs = [builder.bitcast(a, b.type) for a, b in zip(outputs, kernel.args, strict=False)]
    builder.call(kernel, outputs + cgutils.unpack_tuple(builder, arguments, len(layout)))
    builder.ret_void()
    return member


@operation
def _tasks(_: Any, queue: Any, start: Any, stop: Any, step: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        taken = context.make_array(queue)(context, builder, args[0]).data
        wanted, address = (builder.gep(taken, [_WORD(k)]) for k in (1, 2))
        threads = builder.load(wanted)
        with builder.if_then(builder.icmp_signed(">", threads, _WORD(1))):
            builder.store(_WORD(1), wanted)
            arguments = cgutils.make_anonymous_struct(builder, builder.function.args[2:])
            member = _member_of(builder.function, arguments.type)
            shared = cgutils.alloca_once_value(builder, arguments)
            builder.call(
                builder.inttoptr(builder.load(address), _FORK.as_pointer()),
                [threads, builder.ptrtoint(member, _WORD), builder.ptrtoint(shared, _WORD)],
            )
        return cgutils.make_anonymous_struct(builder, [taken, *args[1:]])

    return _Tasks()(queue, types.int64, types.int64, types.int64), emit


tasks = cast("Callable[[Queue, int, int, int], Iterator[int]]", _tasks)
"""Share out ``range(start, stop, step)``: each number goes to the first free thread.

Call it once, in the kernel's own body. What stands outside its loop runs on every thread.
"""
