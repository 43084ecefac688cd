"""Keeps each outcome in a file of its own, named by the question that it answers."""

from pathlib import Path

from cpsched.files.disk import FilePath, refusal, require_writable, write_bytes
from cpsched.studies.task import StudyTask, TaskResult


def make_folder(folder: FilePath) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal(folder, f"cannot be a folder: {error.strerror}", "name another") from None
    return Path(folder)


class ResultCache:
    """With no folder it keeps nothing. With `fresh` it drops each outcome that is asked for."""

    def __init__(self, folder: FilePath | None, fresh: bool = False) -> None:
        self._folder = None if folder is None else make_folder(Path(folder) / "saved")
        self._fresh = fresh
        if self._folder:
            require_writable(self._folder / "outcome.json")

    def get(self, task: StudyTask) -> TaskResult | None:
        """A file that is damaged, or from a later release, counts as missing."""
        if self._folder is None:
            return None
        path = self._folder / f"{task.key()}.json"
        try:
            if self._fresh:
                # Or a fresh study that is interrupted would resume with the old outcomes.
                path.unlink()
            return TaskResult.model_validate_json(path.read_bytes())
        except (OSError, ValueError):
            return None

    def put(self, task: StudyTask, outcome: TaskResult) -> None:
        """A failure or an empty interruption never replaces an earlier answer."""
        worth_keeping = outcome.finished or outcome.status != "unknown"
        if self._folder and worth_keeping:
            text = outcome.model_dump_json(exclude={"reused"})
            write_bytes(self._folder / f"{task.key()}.json", text.encode())
