"""What the driver does, each step written once for data in memory and for streams."""
