"""Let a function take a group of keywords as one record, while its callers name each of them."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Any, TypeVar

T = TypeVar("T")


def with_options(**groups: Callable[..., Any]) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Each of these parameters is built by its class, from the keywords that the class takes.

    `help` and the command line show those keywords in the parameter's place.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        keys = {name: signature(kind).parameters for name, kind in groups.items()}

        @wraps(function)
        def call(*args: Any, **given: Any) -> T:
            records = {
                name: kind(**{key: given.pop(key) for key in keys[name] if key in given})
                for name, kind in groups.items()
            }
            return function(*args, **given, **records)

        declared, shown = signature(function), []
        for name, parameter in declared.parameters.items():
            members = [
                key.replace(kind=Parameter.KEYWORD_ONLY) for key in keys.get(name, {}).values()
            ]
            shown += members or [parameter]
        vars(call)["__signature__"] = declared.replace(parameters=shown)
        call.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
        return call

    return decorate
