import django
import pytest

from django_oaipmh import Repository
from django_oaipmh.checks import check_project, tasks
from tests.tasks.test_django_tasks import PACKAGE, use_backend

DUMMY = f"{PACKAGE}.backends.dummy.DummyBackend"


def found():
    messages = [message for message in check_project() if message.id[-3:-1] == "45"]
    assert all(message.hint for message in messages)
    return [message.id.removeprefix("django_oaipmh.") for message in messages]


@pytest.mark.parametrize(
    "name, package",
    [("celery", "celery"), ("django", "django" if django.VERSION >= (6, 0) else "django-tasks")],
)
def test_a_missing_engine_is_named_with_what_to_install(name, package, configure, monkeypatch):
    configure(TASKS=name)
    monkeypatch.setattr(tasks, "find_spec", lambda name: None)
    [message] = tasks.check_tasks()
    assert (message.id, message.hint) == ("django_oaipmh.E450", f"Run: pip install {package}")


def test_a_backend_with_workers_passes_if_it_can_defer(configure, settings, monkeypatch):
    configure(TASKS="django")
    backend = use_backend(settings, DUMMY)
    assert found() == []
    monkeypatch.setattr(backend, "supports_defer", False)
    assert found() == ["W454"]


def test_a_backend_that_does_not_load_is_an_error(configure, settings):
    configure(TASKS="django")
    settings.TASKS = {"default": {"BACKEND": "no.such.Backend"}}
    assert found() == ["E451"]


def test_tasks_that_run_in_the_hosts_request_are_warned_of(configure, settings, monkeypatch):
    configure(TASKS="django")
    use_backend(settings, f"{PACKAGE}.backends.immediate.ImmediateBackend")
    assert found() == ["W453"]

    from celery import current_app

    configure(TASKS="celery")
    assert found() == []
    monkeypatch.setitem(current_app.conf, "task_always_eager", True)
    assert found() == ["W453"]


def test_one_repository_cannot_have_an_engine_of_its_own(repository):
    Repository("other", tasks="celery")
    assert found() == ["E452"]


def test_an_unknown_engine_is_left_to_the_check_of_values(configure):
    configure(TASKS="cron")
    assert found() == []
    assert "django_oaipmh.E004" in [message.id for message in check_project()]
