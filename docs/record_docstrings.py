"""Gives the API reference each record's docstring as it is once imported, with its fields."""

import inspect

import griffe


class RecordDocstrings(griffe.Extension):
    def on_class_instance(self, *, cls: griffe.Class, **_: object) -> None:
        if cls.docstring and cls.path.startswith("cpsched.problem."):
            cls.docstring.value = inspect.getdoc(griffe.dynamic_import(cls.path))
