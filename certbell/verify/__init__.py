"""The checker: exact arithmetic, no solver. Part of the trusted base.

`python -m certbell.verify` runs it. The package shares its name with the function
`certbell.verify`, so calling it calls that function.
"""

import sys
from types import ModuleType
from typing import Any

from certbell.verify.verification import verify

__all__ = ["verify"]


class _CallablePackage(ModuleType):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return verify(*arguments, **keywords)


sys.modules[__name__].__class__ = _CallablePackage
