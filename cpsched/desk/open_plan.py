"""The one state that all tabs share: the work, and the question that is being worked on."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

from cpsched.desk import sources
from cpsched.desk.answers import Answer, Question, noted
from cpsched.desk.drafts import Drafts
from cpsched.desk.plan import Plan
from cpsched.desk.sources import PlanFiles
from cpsched.desk.work import UnmergeableError, Work
from cpsched.errors import InputError

_STOP_SECONDS = 2.0
_SET_ASIDE = "Your work as it was is set aside: Open lists it under Unsaved work."


class ConflictError(Exception):
    """A request that must not go ahead on the plan as it now is."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class OpenPlan:
    """Callers hold `lock`. `revision` rises with each change. `opened` is new for each plant.

    Args:
        folder: Where the planner may open and save workbooks.
        drafts: Where unsaved work is kept.
    """

    def __init__(self, folder: Path, drafts: Drafts) -> None:
        self.folder, self.drafts, self.lock = folder, drafts, threading.RLock()
        self.revision, self.opened, self.author = 0, "", ""
        self.current: Work | None = None
        self.task: Question | None = None
        self.answer: Answer | None = None
        self.failure: InputError | None = None
        """What was wrong with the last question."""
        self.answered = 0
        self.draft_fault = ""
        self.disk_fault: InputError | UnmergeableError | None = None
        """Why the version on disk could not be taken in."""
        self._stamps: object = None
        self._thread: threading.Thread | None = None

    @property
    def work(self) -> Work:
        if self.current is None:
            raise InputError("Open a workbook or an example first.")
        return self.current

    @property
    def plan(self) -> Plan:
        """The plan, for anything but typing in the plant's tables."""
        if self.work.plan.typed is not None:
            raise InputError("Mend the faults in the plant's tables first.")
        return self.work.plan

    def require_current(self, revision: int) -> None:
        """Refuse a change from a tab that has not seen the latest one, or during a question."""
        if self.task:
            raise ConflictError("busy", "The desk is still working. Stop it, or wait.")
        if revision != self.revision:
            message = "The plan was changed elsewhere, so nothing was done. Here it is now."
            raise ConflictError("stale", message)

    def open(self, source: PlanFiles, tab: str = "", draft: str | None = None) -> None:
        """Open a source, or the unsaved work on it. Other unsaved work stays in its draft."""
        read = None if draft else sources.read(source)
        if work := self.drafts.claim(source, draft):
            if work.base is None and read and not work.source.changed_on_disk():
                work.saved = work.base = read[1]
            text = "To drop it, choose Open and then Go back to the file."
            back = Answer("open", "Your unsaved work is back", text if work.saved else "")
            self._begin(work, tab, back if work.unsaved else None)
        else:
            source, plan, notes = read or sources.read(source)
            self._begin(Work(source, plan, plan, plan), tab, noted(f"Opened {source.title}", notes))
        self.look_at_disk()

    def open_new(self, plan: Plan, tab: str) -> None:
        """Start on a plant that has no file yet."""
        source = PlanFiles("new", self.folder / "new plant")
        self.drafts.start(source)
        self._begin(Work(source, plan), tab, None)

    def look_at_disk(self) -> None:
        """Merge the files if they have changed. That waits for any answer that it would spoil."""
        work = self.current
        if work is None or self.task or work.plan.typed is not None:
            return
        if (self.answer and self.answer.proposals) or work.source.stamps() == self._stamps:
            return
        self._stamps, self.disk_fault = work.source.stamps(), None
        try:
            if work.source.changed_on_disk():
                self.take_in(work.source, "")
        except (InputError, UnmergeableError) as error:
            self.disk_fault = error

    def take_in(self, source: PlanFiles, tab: str) -> None:
        """Take the plant and its orders from the files as they now are, and keep the plan."""
        assert self.plan
        source, theirs, notes = sources.read(source)
        if source.digests == self.work.source.digests:
            self.say(Answer("yes", f"{source.title} has not changed"))
            return
        before = replace(self.work)
        lists, overruled = self.work.take_in(source, theirs)
        self.disk_fault = None
        self._changed(tab)
        text = "Those changes are in the plan now, and Undo leaves them there."
        if overruled:
            self.drafts.set_aside(before)
            text += f" {_SET_ASIDE}"
        self.say(Answer("open", f"{source.title} has changed", text, [*lists, ("Read", notes)]))
        self.drafts.remember(self.folder, source)

    def revert(self, tab: str) -> None:
        """Go back to the files. Undo brings the work back, or else it is set aside as a draft."""
        work = self.work
        if work.source.changed_on_disk():
            source, plan, notes = sources.read(work.source)
            self.drafts.set_aside(work)
            answer = Answer("open", f"Opened {source.title}", _SET_ASIDE, [("Notes", notes)])
            self._begin(Work(source, plan, plan, plan), tab, answer)
        elif work.saved is None:
            raise InputError("This plan has no file yet.")
        else:
            self.change("go back to the file", work.saved, tab)

    def save(self, name: str | None) -> None:
        """Save over the plan's own files, or as a new workbook."""
        assert self.plan
        work = self.work
        if name is None and work.source.changed_on_disk():
            try:
                self.take_in(work.source, "")
            except (InputError, UnmergeableError):
                message = f"{work.source.title} has changed on disk, and cannot be merged."
                raise ConflictError("changed-on-disk", message) from None
        if name is not None:
            source = sources.save_as(work.source, work.plan, self.folder, name)
        elif work.unsaved or not work.source.savable:
            same = work.saved is not None and work.saved.instance is work.plan.instance
            source = sources.save(work.source, work.plan, plant_changed=not same)
        else:
            # Writing again would put this same version in the place of the one before.
            return
        work.source, work.base, _ = sources.read(source)
        work.saved, self.disk_fault = work.plan, None
        self.keep()
        self.drafts.remember(self.folder, source)

    def change(self, label: str, plan: Plan, tab: str) -> None:
        """Make a change that can be undone."""
        self.work.change(label, plan, tab)
        self._changed(tab)

    def travel(self, back: bool, tab: str, confirmed: bool) -> None:
        """Undo or redo. Another tab's change is undone only on purpose."""
        steps = self.work.undos if back else self.work.redos
        if not steps:
            raise InputError(f"There is nothing to {'undo' if back else 'redo'}.")
        if back and steps[-1].tab not in (tab, "") and not confirmed:
            raise ConflictError("unconfirmed", f"“{steps[-1].label}” was done in another tab.")
        self.work.travel(back)
        self._changed(tab)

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
                if self.work.plan is asked:
                    self.work.change(label, plan, tab)
                self.work.plan = plan
                self._changed(tab)

        def run() -> None:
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
        self._thread = threading.Thread(target=run, name="cpsched-desk", daemon=True)
        self._thread.start()

    def keep(self) -> None:
        """Write the draft."""
        try:
            self.drafts.keep(self.work)
            self.draft_fault = ""
        except (InputError, OSError) as error:
            self.draft_fault = f"Unsaved work would not survive a restart, so save soon: {error}"

    def close(self) -> None:
        """Call without `lock`. The best plan so far is already in the draft."""
        if (task := self.task) and self._thread:
            task.stop.set()
            self._thread.join(_STOP_SECONDS)
        self.drafts.release()

    def _begin(self, work: Work, tab: str, answer: Answer | None) -> None:
        self.current, self._stamps, self.disk_fault = work, None, None
        self.opened = uuid4().hex
        self._changed(tab)
        self.say(answer)
        self.drafts.remember(self.folder, work.source)

    def _changed(self, tab: str) -> None:
        self.author = tab
        self.revision += 1
        self.say(None)
        self.keep()
