"""What compiling a function makes of it."""

from enum import Enum, auto


class Product(Enum):
    # LLVM code that a caller links in, and that cannot run by itself.
    FRAGMENT = auto()
    # The same after LLVM has optimised it alone.
    OPTIMISED_FRAGMENT = auto()
    MACHINE_CODE = auto()
