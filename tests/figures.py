"""Reading figures back."""

import numpy as np
from matplotlib.text import Text


def shown_at(ax, lat, lon):
    image, (left, right, bottom, top) = ax.images[0].get_array(), ax.images[0].get_extent()
    x, y = ax.projection.transform_point(lon, lat, ax.projection.as_geodetic())
    return image.filled(np.nan)[
        int((y - bottom) / (top - bottom) * len(image)),
        int((x - left) / (right - left) * image.shape[1]),
    ]


def assert_labels_are_whole_and_apart(figure):
    figure.canvas.draw()
    hidden = {
        label
        for ax in figure.axes
        for axis in (ax.xaxis, ax.yaxis)
        for tick in axis.majorTicks + axis.minorTicks
        for label in (tick.label1, tick.label2)
        if not axis.get_visible() or tick not in axis._update_ticks()
    }
    boxes = [
        (t.get_text(), t.get_window_extent())
        for t in figure.findobj(Text)
        if t.get_visible() and t.get_text() and t not in hidden
    ]
    assert boxes
    for k, (text, box) in enumerate(boxes):
        assert figure.bbox.padded(1).contains(*box.p0), text
        assert figure.bbox.padded(1).contains(*box.p1), text
        assert not [other for other, second in boxes[:k] if box.overlaps(second)], text
