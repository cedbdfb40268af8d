import re

import pytest

from tailcast_store.settings import Settings, SetupError, load_settings
from tests.reference import ROOT


def test_keys_may_hold_colons_and_a_name_may_have_several():
    settings = Settings(api_keys="desk:a:b, desk:new,bot:c")
    assert settings.owners_by_key == {"a:b": "desk", "new": "desk", "c": "bot"}
    assert "a:b" not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("API_KEYS", "hunter2"),
        ("API_KEYS", "a:hunter2,b:hunter2"),
        ("API_KEYS", ":hunter2"),
        ("API_KEYS", "a:"),
        ("API_KEYS", " "),
        ("DATABASE_URL", "mysql://u:hunter2@localhost/d"),
        ("BROKER_URL", "amqp://u:hunter2@localhost"),
        ("ROOT_PATH", "risk"),
        ("ROOT_PATH", "//desk.example"),
        ("ROOT_PATH", "/a/../b"),
        ("ROOT_PATH", "/v1"),
        ("CORS_ORIGINS", "*"),
        ("CORS_ORIGINS", "https://desk.example/page"),
        ("MAX_PATHS", "0"),
        ("LEASE_SECONDS", "nan"),
    ],
)
def test_a_bad_setting_is_named_and_its_secret_is_not(monkeypatch, name, value):
    monkeypatch.setenv(f"TAILCAST_{name}", value)
    with pytest.raises(SetupError, match=f"TAILCAST_{name}") as error:
        load_settings()
    assert "hunter2" not in str(error.value)


def test_the_docs_give_every_setting_with_its_default():
    page = (ROOT / "docs" / "operations.md").read_text()
    documented = dict(re.findall(r"^\| `TAILCAST_(\w+)` \| ([^|]*) \|", page, re.MULTILINE))
    assert set(documented) == {name.upper() for name in Settings.model_fields} | {"CACHE_DIR"}
    for name, setting in Settings.model_fields.items():
        if type(setting.default) in (int, float):
            assert documented[name.upper()].split()[0] == f"{setting.default:.15g}", name
