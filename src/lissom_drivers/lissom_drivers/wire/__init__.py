"""Wire protocols as pure functions: bytes in, bytes out, no ports and no clocks."""
