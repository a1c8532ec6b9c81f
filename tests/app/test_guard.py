"""Who may use the app, and what can be read and written through it."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_ems import InputError
from bayes_ems.app import pages
from bayes_ems.app.controls import CONTROLS
from bayes_ems.app.typed import settings_of
from bayes_ems.app.workspace import safe_name

ADDRESSES = [
    "/",
    "/reading",
    "/progress",
    "/series/0",
    "/static/app.css",
    "/download/plan/plan.xlsx",
    "/nowhere",
]
SECRET = "not-for-the-app"


@pytest.mark.parametrize("query", [{}, {"token": ""}, {"token": "0" * 48}, {"token": "é"}])
def test_nothing_is_served_without_the_token(visitor, query):
    stranger = visitor.stranger()
    assert {stranger.get(address, params=query).status_code for address in ADDRESSES} == {403}
    assert stranger.post("/calls", data={"form-token": visitor.known.form, "tz": "UTC"}).status_code == 403
    assert not stranger.cookies and visitor.workspace.state().typed == {}


def test_the_token_becomes_a_cookie_that_scripts_cannot_read(visitor):
    stranger = visitor.stranger()
    first = stranger.get("/", params={"token": visitor.known.token})
    assert "HttpOnly" in first.headers["set-cookie"] and visitor.known.token not in first.text
    assert stranger.get("/").status_code == 200
    assert "default-src 'self'" in first.headers["content-security-policy"]
    assert first.headers["cache-control"] == "no-store"


def test_the_address_on_the_browsers_command_line_works_once(visitor):
    query = {"token": visitor.known.launch}
    assert [visitor.stranger().get("/", params=query).status_code for _ in range(2)] == [200, 403]


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8911", 200),
        ("example.test:8911", 403),
        ("127.0.0.1:8912", 403),
        ("localhost.test:8911", 403),
    ],
)
def test_the_host_must_be_this_computer(visitor, host, status):
    response = visitor.stranger().get("/", params={"token": visitor.known.token}, headers={"host": host})
    assert response.status_code == status


@pytest.mark.parametrize("address", ["/calls", "/typed/calls", "/cancel"])
def test_forged_requests_change_nothing(visitor, address):
    own = {"form-token": visitor.known.form, "tz": "UTC"}
    for fields, headers in [
        ({"tz": "UTC"}, {}),
        (own | {"form-token": visitor.known.token}, {}),
        (own, {"origin": "http://127.0.0.1:8912"}),
        (own, {"origin": "null"}),
        (own, {"sec-fetch-site": "same-site"}),
    ]:
        assert visitor.client.post(address, data=fields, headers=headers).status_code == 403
    assert visitor.workspace.state().typed == {}
    assert visitor.client.post(address, data=own, headers={"origin": "http://127.0.0.1:8911"}).is_success


def test_an_upload_over_the_stated_limit_is_refused(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "MOST_UPLOAD_BYTES", 2000)
    visitor = visit(tmp_path)
    assert visitor.post("calls", [("files", "big.csv", b"x" * 3000)]).status_code == 413
    assert visitor.workspace.uploads("files") == []
    assert visitor.post("calls", [("files", "small.csv", b"x" * 1000)]).is_success


def test_uploads_stay_in_the_folder_whatever_their_names(visitor, tmp_path):
    names = [
        "../../../../a.csv",
        str(tmp_path / "b.csv"),
        "..\\..\\c.csv",
        "..",
        "~root",
        ".d",
        "CON.csv",
        "é" * 300,
    ]
    visitor.post("calls", [("files", name, name.encode()) for name in names])
    kept = visitor.workspace.uploads("files")
    assert sorted(path.read_text() for path in kept) == sorted(names)
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {
        *kept,
        visitor.workspace.own / "state.json",
    }


@given(st.text(max_size=300))
def test_any_name_becomes_a_plain_one(name):
    safe = safe_name(name)
    assert 0 < len(safe.encode()) <= 240 and safe[0] not in ".~ " and not set(safe) & set('/\\:<>"|?*`\0\n')


def test_an_export_is_never_overwritten_nor_kept_twice(visitor):
    for content in (b"one", b"two", b"one"):
        visitor.workspace.keep("files", "calls.csv", io.BytesIO(content))
    kept = {path.name: path.read_bytes() for path in visitor.workspace.uploads("files")}
    assert kept == {"calls.csv": b"one", "calls (2).csv": b"two"}


def test_files_outside_the_folder_cannot_be_fetched_or_deleted(visitor, tmp_path):
    (outside := tmp_path / "outside.csv").write_text(SECRET)
    workspace = visitor.workspace
    (workspace.folder / "plan.csv").symlink_to(outside)
    (workspace.folder / "notes.txt").write_text(SECRET)
    workspace.show("plan", {"files": ["plan.csv"]})
    workspace.upload_folder("files").mkdir(parents=True)
    (workspace.upload_folder("files") / "link.csv").symlink_to(outside)
    for name in ("plan.csv", "notes.txt", "..%2Foutside.csv", "%2E%2E/outside.csv"):
        assert visitor.client.get(f"/download/plan/{name}").status_code == 404
    assert visitor.client.get("/static/..%2Froutes.py").status_code == 404
    assert workspace.uploads("files") == []
    for name in ("files/../../../../outside.csv", "files/link.csv", "../outside.csv"):
        visitor.post("calls", delete=name)
    visitor.post("calls", erase="")
    assert outside.read_text() == (workspace.folder / "notes.txt").read_text() == SECRET


def test_no_path_or_address_in_a_settings_file_is_followed(visitor, tmp_path, csv):
    (outside := tmp_path / "outside.csv").write_text(f"{SECRET}\n1\n")
    names = [
        "files",
        "out",
        "model",
        "spec",
        "events",
        "covariates",
        "service",
        "service-times",
        "current",
        "on-duty",
    ]
    lines = [f"{name} = {json.dumps(str(outside))}" for name in names]
    settings = "\n".join([*lines, 'scheduler = "inproc://nowhere"', 'horizon = "2w"'])
    page = visitor.post(
        "calls", [("files", "calls.csv", csv), ("settings", "s.toml", settings)], go="reading"
    )
    assert page.url.path == "/reading" and SECRET not in page.text
    assert visitor.workspace.state().typed == {"horizon": ["2w"]}
    assert "are not used here" in page.text and "“Today's roster”" in visitor.text(page)


@pytest.mark.parametrize("name", ["on_duty", "service", "service_times", "spec", "covariates", "files"])
def test_a_path_that_is_typed_is_not_followed(visitor, tmp_path, name):
    visitor.post("calls", [("files", "calls.csv", b"x")])
    fields = {"form-token": visitor.known.form, name: str(tmp_path / "outside.csv")}
    assert visitor.client.post(f"/typed/{CONTROLS[name].step}", data=fields).is_success
    if CONTROLS[name].kind == "file":
        assert "outside" not in str(
            settings_of(visitor.workspace, "plan", tmp_path).as_given()[name]
        ).replace(str(tmp_path), "")
    else:
        with pytest.raises(InputError, match=f"`{name}=` is"):
            settings_of(visitor.workspace, "plan", tmp_path)
