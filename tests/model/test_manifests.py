import math
import shutil

import pytest

from ryu_num.model.errors import InputError
from ryu_num.model.manifests import manifest_from_text, read_manifest
from ryu_num.model.scenario_file import read_scenario
from tests.samples import SAMPLES

DOUBLE = round(1 + math.log(2), 4)
VARIANT = "#EXTM3U\n#EXT-X-STREAM-INF:"


def test_dash_gives_one_codec_with_the_best_of_the_default_audio():
    manifest = read_manifest(SAMPLES / "film.mpd")
    assert manifest.video_bps == (700_000, 1_000_000, 1_400_000, 2_000_000)
    assert manifest.ladder.rungs == ((1.1e6, 1), (2.1e6, DOUBLE))
    assert "period 2 of 3" in manifest.notes[0]
    assert "h264" in manifest.notes[1]


def test_dash_adds_no_audio_to_video_that_has_its_own():
    assert read_manifest(SAMPLES / "film.mpd", period=3).ladder.rungs == ((500e3, 1),)


def test_hls_gives_one_rung_for_each_stream_with_its_cheapest_audio():
    manifest = read_manifest(SAMPLES / "film.m3u8")
    assert manifest.video_bps == (1_000_000, 1_400_000, 2_000_000, 2_100_000, 2_300_000)
    assert manifest.ladder.rungs == ((1e6, 1), (2e6, DOUBLE))


def test_a_variant_with_no_rate_is_left_out_and_said_so():
    manifest = manifest_from_text(f"{VARIANT}BANDWIDTH=5000\na\n#EXT-X-STREAM-INF:PROGRAM-ID=1\nb", "m")
    assert manifest.video_bps == (5000,)
    assert "m:4" in manifest.notes[0]


def test_an_ampersand_pasted_into_an_address_is_forgiven():
    text = (SAMPLES / "film.mpd").read_text()
    assert manifest_from_text("\n" + text.replace("&amp;", "&"), "m") == manifest_from_text(text, "m")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#EXTM3U\n#EXTINF:4,\na.ts", ": no video: a media playlist"),
        (f'{VARIANT}BANDWIDTH=1,CODECS="mp4a.40.2"\na', ": no video: every variant is audio"),
        (f"{VARIANT}PROGRAM-ID=1\na", ":2: no video: .*no BANDWIDTH"),
        (f"{VARIANT}BANDWIDTH=12", ":2: .*cut short"),
        (f"{VARIANT}BANDWIDTH=-5\na", ":2: .*not a whole number"),
        (f"{VARIANT}BANDWIDTH=1,280,000\na", ":2: expected NAME=VALUE"),
        (f"{VARIANT}BANDWIDTH=1,BANDWIDTH=2\na", ":2: BANDWIDTH is given twice"),
        ("<MPD><Period/></MPD>", ": no video"),
        ("<MPD>\n<Period>", ":2: the file is cut short"),
        ("<html/>", ":1: expected a DASH <MPD>"),
        ("Not found", ":1: this is neither"),
    ],
)
def test_a_bad_manifest_names_its_cause(text, message):
    with pytest.raises(InputError, match=f"^m{message}"):
        manifest_from_text(text, "m")


def utility_of(folder, manifest):
    (folder / "videos").mkdir()
    shutil.copy(SAMPLES / "film.mpd", folder / "videos")
    (folder / "net.yaml").write_text(f"flows: [{{name: tv, to: h2, utility: {{manifest: {manifest}}}}}]")
    return read_scenario(folder / "net.yaml").flows[0].utility


@pytest.mark.parametrize(
    ("manifest", "rungs"),
    [
        ("videos/film.mpd", ((1.1e6, 1), (2.1e6, DOUBLE))),
        ("videos\\film.mpd", ((1.1e6, 1), (2.1e6, DOUBLE))),
        ("{file: videos/film.mpd, codec: HEVC, weight: 2}", ((800e3, 2), (1.5e6, 2 * DOUBLE))),
    ],
)
def test_a_scenario_finds_its_manifest_beside_itself(tmp_path, manifest, rungs):
    assert utility_of(tmp_path, manifest).rungs == rungs


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ("'https://media.example/film.mpd'", "never fetched"),
        ("film.mpd", "No such file"),
        ("{file: videos/film.mpd, codec: av1}", "choose from hevc, h264"),
        ("{file: videos/film.mpd, period: 1}", "has no video"),
    ],
)
def test_a_bad_reference_names_the_scenario_and_the_cause(tmp_path, manifest, cause):
    with pytest.raises(InputError, match=rf"net.yaml:1: flows\[0\].utility.manifest: .*{cause}"):
        utility_of(tmp_path, manifest)
