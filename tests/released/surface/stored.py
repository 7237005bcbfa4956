"""The names by which waiting work finds its code: in the broker, and in the database."""

from celery import current_app
from django import forms
from django.contrib import admin

from tests.released.surface.python import arguments


def entries():
    current_app.loader.import_default_modules()  # as a worker does
    for name, task in current_app.tasks.items():
        if not name.startswith("celery."):
            yield ("celery task", name), ()
            for path, traits in arguments(("celery task", name), task.run):
                # Messages carry keywords only.
                yield path, [each for each in traits if not str(each).startswith("position")]
    for queue in current_app.conf.task_queues:
        yield ("celery queue", queue.name), ()

    for model, page in admin.site._registry.items():
        for scope, attribute in (("record", "tasks"), ("list", "list_tasks")):
            for task in getattr(page, attribute, ()):
                has_stakes = sum("stakes" in vars(each) for each in task.__mro__) > 1
                if task.runs_in_background or has_stakes:
                    name = f"{model._meta.label_lower} {scope} {task.slug}"
                    yield from _form(("job or approval", name), task)

    for form in _descendants(forms.Form):
        if any(each.__name__ == "Step" for each in form.__mro__) and hasattr(form, "slug"):
            yield from _form(("application step", form.slug), form)


def _form(path, form):
    yield path, ()
    for name, field in form.base_fields.items():
        yield (*path, name), [field.required and "required"]


def _descendants(cls):
    for each in cls.__subclasses__():
        yield each
        yield from _descendants(each)
