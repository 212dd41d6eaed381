"""Executes the pages, and lays out the copy of the book that Sphinx renders."""

import hashlib
import os
import shutil
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

import polylib
from polylib.errors import InputError, NotApplicable, PageFailed
from polylib.publish import rewrite
from polylib.publish.execute import Kernels
from polylib.publish.kinds import parse_all
from polylib.publish.plan import Task
from polylib.publish.sources import RESULTS, copy_book
from polylib.publish.text import literal

SUFFIXES = (".ipynb", ".png", ".pdf", ".csv")


def describe(values: dict[str, object]) -> str:
    shown = {
        name: str(value).replace("'", "") if isinstance(value, list) else str(value)
        for name, value in values.items()
    }
    return ", ".join(f"{n} = {text if len(text) < 200 else text[:60] + '...'}" for n, text in shown.items())


def _code_digest() -> str:
    files = sorted(Path(polylib.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


@dataclass
class Stage:
    """One command's work, kept in `folder` until all of it has succeeded."""

    root: Path
    folder: Path
    checkpoints: Path | None = None
    scheduler: str | None = None
    solutions: bool = True
    say: Callable[[str], None] = lambda line: print(line, flush=True)
    kernels: Kernels = field(default_factory=Kernels)
    executed: dict[str, NotebookNode] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.results, self.book = self.folder / "results", self.folder / "source"
        self.results.mkdir(parents=True, exist_ok=True)
        copy_book(self.root, self.book)
        self._digest = _code_digest()

    def _execute(self, task: Task, results: Path | None) -> NotebookNode:
        job = task.job
        variables = {
            "POLYLIB_BOOK": str(self.root),
            "POLYLIB_RESULTS": str(results or ""),
            "POLYLIB_SCHEDULER": self.scheduler or "",
            # A simulation checks that its inputs are the checkpoint's; the digest does so for the code.
            "POLYLIB_CHECKPOINTS": str(
                self.checkpoints / job.name / self._digest if self.checkpoints else ""
            ),
        }
        folder = self.results if job.is_run else (self.book / job.docname).parent
        source = rewrite.to_execute(task, self.solutions)
        notebook = self.kernels.execute(source, job.name, job.source, folder, variables)
        notebook.metadata.papermill.parameters = task.parameters
        notebook.metadata.polylib = {"version": polylib.__version__, "parameters": parse_all(task.parameters)}
        if job.is_run:
            nbformat.write(notebook, self.results / f"{job.name}.ipynb")
        return notebook

    def _page(self, task: Task, after: Sequence[Future[None]]) -> None:
        job = task.job
        wait(after)
        if any(future.exception() for future in after if not job.alone):
            raise PageFailed(f"{job.source}: not run, since a result that it shows failed")
        start = time.monotonic()
        try:
            self.executed[job.docname] = self._execute(task, self.results)
        except NotApplicable as reason:
            self.refusals[job.docname] = str(reason)
            if job.is_run:
                for suffix in SUFFIXES:
                    (self.results / f"{job.name}{suffix}").unlink(missing_ok=True)
                (self.results / f"{job.name}.not-applicable").write_text(str(reason), encoding="utf-8")
            else:  # other pages link to a chapter's equations, so it stays, at its own conditions
                self.executed[job.docname] = self._execute(Task(job), None)
        except InputError as error:
            raise InputError(f"{job.name}: {error}") from None
        took = [f"took {describe(task.changes)}"] * bool(task.changes)
        kept = [f"kept its own {', '.join(task.kept)}"] * bool(task.kept)
        status = ["does not apply"] if job.docname in self.refusals else took + kept
        self.say(f"{job.name:<24}{time.monotonic() - start:6.1f} s  {'; '.join(status)}".rstrip())

    def execute(self, tasks: Sequence[Task]) -> None:
        """Run the notebooks, one to a core. Bad input stops them all; a failed cell stops only its page."""
        tasks = [task for task in tasks if task.job.notebook]
        runs = [task.job.name for task in tasks if task.job.is_run]

        def shown_by(task: Task) -> list[str]:
            code = "\n".join(cell.source for cell in task.job.notebook.cells)  # type: ignore[union-attr]
            return runs if ".result(" in code and not task.job.is_run else []

        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        futures: dict[str, Future[None]] = {}
        failures = []
        with ThreadPoolExecutor(min(cores, 8)) as pool:
            try:
                # A page waits only for pages that were handed out before it, so none waits forever.
                for task in sorted(tasks, key=lambda task: (task.job.alone, bool(shown_by(task)))):
                    needed = (
                        list(futures) if task.job.alone else [f"{RESULTS}/{run}" for run in shown_by(task)]
                    )
                    after = [futures[docname] for docname in needed if docname in futures]
                    futures[task.job.docname] = pool.submit(self._page, task, after)
                for future in as_completed(futures.values()):
                    try:
                        future.result()
                    except PageFailed as failure:
                        failures.append(str(failure))
            except BaseException:
                self.kernels.stop()
                raise
        if failures:
            raise PageFailed("\n\n".join(failures))

    def forget_checkpoints(self, tasks: Sequence[Task]) -> None:
        if self.checkpoints:
            for task in tasks:
                shutil.rmtree(self.checkpoints / task.job.name, ignore_errors=True)
            with suppress(OSError):  # another run's are still there
                self.checkpoints.rmdir()

    def _notice(self, task: Task, everything: dict[str, object]) -> str:
        if reason := self.refusals.get(task.job.docname):
            outcome = "It has no result." if task.job.is_run else "It is shown with its usual parameters."
            title, lines = "This page does not apply", [f"Reason: {literal(reason.rstrip('.'))}.", outcome]
        elif not everything:
            return ""
        elif task.changes:
            title, lines = "Changed parameters", [f"This page uses {literal(describe(task.changes))}."]
        else:
            changed = f"This book was built with {literal(describe(everything))}."
            title, lines = "Changed parameters", [changed, "This page keeps its usual parameters."]
        if task.kept and not reason:
            lines.append(f"It is defined by its own {literal(' and '.join(task.kept))}.")
        return f":::{{admonition}} {title}\n:class: changed\n\n{' '.join(lines)}\n:::"

    def _downloads(self, task: Task) -> NotebookNode:
        name, links = task.job.name, []
        for suffix in SUFFIXES:
            if (file := self.results / f"{name}{suffix}").exists():
                (self.book / "files").mkdir(exist_ok=True)
                shutil.copyfile(file, self.book / "files" / file.name)
                links.append(f"{{download}}`{file.name} </files/{file.name}>`")
        made = f"Made by `polylib run {name}`, version {polylib.__version__}: {', '.join(links)}."
        return new_markdown_cell(made)

    def lay_out(self, tasks: Sequence[Task]) -> None:
        """Put the executed notebooks in the place of their sources."""
        everything: dict[str, object] = {}
        for task in tasks:
            for name, value in task.changes.items():
                everything[name] = value if everything.get(name, value) == value else "several values"
        notebooks = {task.job.docname for task in tasks if task.job.notebook}
        for task in tasks:
            (self.book / task.job.source.relative_to(self.root)).unlink(missing_ok=True)
        for task in tasks:
            job, notice = task.job, self._notice(task, everything)
            if job.notebook is None:
                source = job.source.read_text(encoding="utf-8-sig")
                source = source if self.solutions else rewrite.without_solutions([source])[0]
                source = rewrite.relink(rewrite.under_title(source, notice), job.docname, notebooks)
                (self.book / f"{job.docname}.md").write_text(source, encoding="utf-8")
                continue
            if job.docname not in self.executed:
                page = new_notebook(cells=[new_markdown_cell(f"# {job.title or job.name}")])
            else:
                page = rewrite.to_render(self.executed[job.docname])
                if job.is_run:
                    page.cells.append(self._downloads(task))
                    page.metadata.source_map.append(0)
            prose = [cell for cell in page.cells if cell.cell_type == "markdown"]
            for cell in prose:
                source = rewrite.under_title(cell.source, notice if cell is prose[0] else "")
                cell.source = rewrite.relink(source, job.docname, notebooks)
            nbformat.write(page, self.book / f"{job.docname}.ipynb")
