from pathlib import Path


def contents(folder, hidden=False):
    """The bytes of each file under a folder, by its path there."""
    paths = {file.relative_to(folder): file for file in Path(folder).rglob("*") if file.is_file()}
    return {
        name.as_posix(): file.read_bytes()
        for name, file in paths.items()
        if hidden or not any(part.startswith(".") for part in name.parts)
    }


def put(folder, files):
    for name, data in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(data)
