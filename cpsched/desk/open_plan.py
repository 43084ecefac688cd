"""The one state that all tabs share: the plan, its history, and the question being worked on."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cpsched.desk import sources
from cpsched.desk.drafts import Drafts
from cpsched.desk.plan import Plan
from cpsched.desk.questions import Answer, Question
from cpsched.desk.sources import PlanFiles
from cpsched.errors import InputError

_MOST_STEPS = 200
_STOP_SECONDS = 2.0


class ConflictError(Exception):
    """A request that made sense on the plan as its tab last saw it, and no longer does."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class UndoStep(NamedTuple):
    """A change: what it was, the tab that made it, and the plan on its other side."""

    label: str
    tab: str
    plan: Plan


class OpenPlan:
    """Callers hold `lock`. `revision` rises whenever the plan changes.

    Args:
        folder: Where the planner may open and save workbooks.
        drafts: Where unsaved work is kept.
    """

    def __init__(self, folder: Path, drafts: Drafts) -> None:
        self.folder, self.drafts, self.lock = folder, drafts, threading.RLock()
        self.revision, self.author = 0, ""
        self.source: PlanFiles | None = None
        self.current: Plan | None = None
        self.saved: Plan | None = None
        self.undos: list[UndoStep] = []
        self.redos: list[UndoStep] = []
        self.task: Question | None = None
        self.answer: Answer | None = None
        self.failure: InputError | None = None
        """What was wrong with the last question."""
        self.answered = 0
        self.draft_fault = ""
        self._thread: threading.Thread | None = None

    @property
    def plan(self) -> Plan:
        if self.current is None:
            raise InputError("Open a workbook or an example first.")
        return self.current

    @property
    def unsaved(self) -> bool:
        """Pins are no part of a saved file."""
        plan, saved = self.current, self.saved
        return plan is not None and not (
            saved and plan.instance is saved.instance and plan.schedule is saved.schedule
        )

    def require_current(self, revision: int) -> None:
        """Refuse a change from a tab that has not seen the latest one, or during a question."""
        if self.task:
            raise ConflictError("busy", "The desk is still working. Stop it, or wait.")
        if revision != self.revision:
            message = "The plan was changed in another tab, so nothing was done. Here it is now."
            raise ConflictError("stale", message)

    def open(self, source: PlanFiles, tab: str = "", draft: str | None = None) -> None:
        """Open a source, or the unsaved work on it. Other unsaved work stays in its draft."""
        read = None if draft else sources.read(source)
        kept = self.drafts.claim(source, draft)
        self.undos, self.redos, self.saved = [], [], None
        if kept and kept.unsaved:
            self.source, plan = kept.source, kept.plan
            text = "To start again from the file, choose Open and then Read the file again."
            if self.source.changed_on_disk():
                text = f"{self.source.title} has changed since, and those changes are not in it."
            elif read and (read[1].instance, read[1].schedule) == (plan.instance, plan.schedule):
                self.saved = plan
            answer = None if self.saved else Answer("open", "Your unsaved work is back", text)
        else:
            self.source, plan, notes = read or sources.read(source)
            plan = kept.plan.followed_by(plan.instance, plan.schedule) if kept else plan
            self.saved, answer = plan, noted(f"Opened {source.title}", notes)
        self._set(plan, tab)
        self.say(answer)
        self.drafts.remember(self.folder, self.source)

    def reread(self, tab: str) -> None:
        """Take the files as they are now. Undo brings the work on the desk back."""
        assert self.plan and self.source
        self.source, plan, notes = sources.read(self.source)
        self.saved = plan
        self.change("read the file again", plan, tab)
        self.say(noted(f"Opened {self.source.title}", notes))

    def save(self, name: str | None) -> None:
        """Save over the plan's own files, or as a new workbook."""
        plan = self.plan
        assert self.source
        if name is None:
            same = self.saved is not None and self.saved.instance == plan.instance
            source = sources.save(self.source, plan, plant_changed=not same)
        else:
            source = sources.save_as(self.source, plan, self.folder, name)
        self.drafts.discard()
        self.drafts.start(source)
        self.source, self.saved = source, plan
        self._keep()
        self.drafts.remember(self.folder, source)

    def change(self, label: str, plan: Plan, tab: str) -> None:
        """Make a change that can be undone."""
        self.undos = [*self.undos[-_MOST_STEPS + 1 :], UndoStep(label, tab, self.plan)]
        self.redos = []
        self._set(plan, tab)

    def travel(self, back: bool, tab: str, confirmed: bool) -> None:
        """Undo or redo. Another tab's change is undone only on purpose."""
        taken, other = (self.undos, self.redos) if back else (self.redos, self.undos)
        if not taken:
            raise InputError(f"There is nothing to {'undo' if back else 'redo'}.")
        if back and taken[-1].tab != tab and not confirmed:
            raise ConflictError("other-tab", f"“{taken[-1].label}” was done in another tab.")
        step = taken.pop()
        other.append(step._replace(plan=self.plan))
        self._set(step.plan, tab)

    def say(self, answer: Answer | None, failure: InputError | None = None) -> None:
        self.answer, self.failure = answer, failure
        self.answered += 1

    def ask(
        self, label: str, task: Question, question: Callable[[Plan, Question], Answer], tab: str
    ) -> None:
        """Start on a question. However often it shows a better plan, that is one step to undo."""
        asked = self.plan

        def show(plan: Plan) -> None:
            with self.lock:
                if self.current is asked:
                    self.change(label, plan, tab)
                else:
                    self._set(plan, tab)

        def work() -> None:
            answer = failure = None
            try:
                answer = question(asked, task)
            except InputError as error:
                failure = error
            except Exception as error:
                logging.getLogger(__name__).exception("a question failed")
                answer = Answer("open", "cpsched failed", f"This is a fault in it: {error!r}")
            with self.lock:
                if answer and answer.plan:
                    show(answer.plan)
                self.task = None
                self.say(answer, failure)

        self.say(None)
        self.task = task
        task.show = show
        self._thread = threading.Thread(target=work, name="cpsched-desk", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Call without `lock`. The best plan so far is already in the draft."""
        if (task := self.task) and self._thread:
            task.stop.set()
            self._thread.join(_STOP_SECONDS)
        self.drafts.release()

    def _set(self, plan: Plan, tab: str) -> None:
        self.current, self.author = plan, tab
        self.revision += 1
        self.say(None)
        self._keep()

    def _keep(self) -> None:
        assert self.source
        try:
            if self.unsaved or self.plan.pins:
                self.drafts.keep(self.source, self.plan, self.unsaved)
            else:
                self.drafts.discard()
            self.draft_fault = ""
        except (InputError, OSError) as error:
            self.draft_fault = f"Unsaved work would not survive a restart, so save soon: {error}"


def noted(title: str, notes: list[str]) -> Answer | None:
    """What a reader skipped or assumed, if anything."""
    return Answer("open", title, lists=[("Notes", notes)]) if notes else None
