"""One file per kind of encoder. Each sets `ENCODER` to its subclass of `base.Encoder`."""
