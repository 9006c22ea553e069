import pytest


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write a text, bytes or a frame into the working folder, and give back the file's name."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="data.csv"):
        content = content.to_csv(index=False) if hasattr(content, "to_csv") else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write
