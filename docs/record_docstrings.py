"""Gives the API reference each record's docstring as it is once imported, with its fields."""

import inspect

import griffe


class RecordDocstrings(griffe.Extension):
    def on_class_instance(self, *, cls: griffe.Class, **_: object) -> None:
        if cls.docstring and cls.path.startswith("cpsched.problem."):
            cls.docstring.value = inspect.getdoc(griffe.dynamic_import(cls.path))

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        """Show a field's type without its description, which the docstring has."""
        if str(attr.annotation).startswith("Annotated["):
            attr.annotation = attr.annotation.slice.elements[0]
