import re


class Error(Exception):
    """Any failure of bucy."""


class ModelError(Error, ValueError):
    """A fault in the model."""


class DataError(Error, ValueError):
    """A fault in the data."""


class OptionError(Error, ValueError):
    """An option that cannot be honoured."""


class NumericalError(Error, ArithmeticError):
    """The input is valid, but no answer passed the checks."""


class BucyWarning(UserWarning):
    """A doubt about the model or the data, or a series that was left out."""


class NotConvergedWarning(BucyWarning):
    """The result is the last iterate of an iteration that did not converge."""


_FLAG = re.compile(
    r"(?<![\w\"-])--([a-z][a-z-]*[a-z])(?:=(\S*\w)| (\w+)=(\w+)| ([A-Z][A-Z+]+\b|\w+-first|unix[\w-]*|%\S+|spreadsheet|yyyymmdd|number|point|comma|grid|euler)\b)?"
)
_SWITCHES = {"sort", "robust", "covariance", "fitted", "residuals", "sequential"}


def in_keywords(message: str) -> str:
    """Rewrites the command's flags in a message as keyword arguments."""

    def keyword(flag: re.Match[str]) -> str:
        name, attached, key, value, following = flag.groups()
        name = name.replace("-", "_")
        if key:
            return f'{name}={{"{key}": "{value}"}}'
        if attached or following:
            return f'{name}="{attached or following}"'
        return f"{name}=True" if name in _SWITCHES else f"`{name}`"

    return _FLAG.sub(keyword, message).replace("(bucy fit)", "(bucy.fit)")
