import json
from pathlib import Path

import pytest

from echelonlab.tracking.uri import lacks_password, link_to, text_without_password, without_password
from processes import TINY, free_port


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("postgresql://u:pa/ss@h/db", "postgresql://u:***@h/db"),
        ("postgresql://u:p a?s#s@h:5432/db", "postgresql://u:***@h:5432/db"),
        ("postgresql://u:pa@s/s@h/db", "postgresql://u:***@h/db"),
        ("postgresql://me@corp:pass@h/db", "postgresql://me@corp:***@h/db"),
        ("postgresql://u:pass@h:port/db", "postgresql://u:***@h:port/db"),
        ("postgresql:/u:pass@h/db", "postgresql:/u:***@h/db"),
        ("postgresql://h/db?password=pa/ss&user=u", "postgresql://h/db?password=***&user=u"),
        ("postgresql://h:5432/db?password=pa@ss", "postgresql://h:5432/db?password=***"),
        ("mysql+pymysql://u@h/db?passwd=pass", "mysql+pymysql://u@h/db?passwd=***"),
        ("mssql+pyodbc://h/db?odbc_connect=UID%3Du%3BPWD%3Dx", "mssql+pyodbc://h/db?odbc_connect=***"),
        ("https://u:pa@ss@h:5000/mlflow", "https://u:***@h:5000/mlflow"),
        ("https://u:12/ss@h", "https://u:***@h"),
        ("http://h?token=pass", "http://h?token=***"),
    ],
)
def test_a_password_is_hidden_wherever_it_stands(uri, shown):
    assert without_password(uri) == shown
    assert lacks_password(shown) and not lacks_password(uri)


@pytest.mark.parametrize(
    "uri", ["sqlite:////a:b@c/x.db", "postgresql://u@h/db?sslmode=require&passfile=/p", "http://h:5000"]
)
def test_an_address_without_a_password_stays_as_it_is(uri):
    assert without_password(uri) == uri


def test_a_message_loses_the_password_in_any_encoding():
    text = text_without_password("u:pa%2Fss@h refused 'pa/ss'", "postgresql://u:pa/ss@h/db")
    assert text == "u:***@h refused '***'"


def test_a_sweep_neither_keeps_nor_prints_a_password(cli):
    uri = f"nosuch://u:open/sesame@127.0.0.1:{free_port()}/db?password=sesame"  # MLflow's error quotes it
    printed = cli(
        "sweep",
        *TINY,
        "output=out",
        "reference.enabled=false",
        "tracking.report=false",
        f"tracking.uri={uri}",
    )
    assert "MLflow is behind" in printed.err and "(with the password for ***)" in printed.err
    kept = [path.read_text() for path in (Path("out/sweep.json"), Path("out/config.yaml"))]
    assert "sesame" not in "".join([printed.out, printed.err, *kept])
    assert json.loads(kept[0])["tracking_uri"].endswith("?password=***")
    assert "give the whole URI" in cli("track", "out", code=2).err


@pytest.mark.parametrize(
    ("uri", "port", "link"),
    [
        ("sqlite:////p/mlflow.db", "", "http://127.0.0.1:5000/#/page"),
        ("postgresql://u:pass@h:5432/db", "5001", "http://127.0.0.1:5001/#/page"),
        ("http://h:8080/", "5001", "http://h:8080/#/page"),
        ("https://u:pa@ss@h/mlflow?token=pass", "", "https://h/mlflow/#/page"),
    ],
)
def test_a_link_leads_to_the_server_that_shows_the_store(uri, port, link, monkeypatch):
    monkeypatch.setenv("MLFLOW_PORT", port)
    assert link_to("#/page", uri) == link
