"""The example problems and record certificates that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def _folder(in_wheel: str, in_checkout: str) -> Path:
    return _PACKAGE / in_wheel if (_PACKAGE / in_wheel).is_dir() else _PACKAGE.parent / in_checkout


def example_problems() -> dict[str, Path]:
    """By name; those at the top of the folder come first."""
    files = _folder("examples", "problems").rglob("*.toml")
    return {file.stem: file for file in sorted(files, key=lambda file: (len(file.parts), file))}


def record_certificates() -> list[Path]:
    return sorted(_folder("records", "certificates/records").glob("*.json"))
