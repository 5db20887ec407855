from ryu_num.model.scenario_file import read_scenario
from tests.docs import blocks

MPD = """<MPD xmlns="urn:mpeg:dash:schema:mpd:2011"><Period><AdaptationSet mimeType="video/mp4">
<Representation id="0" bandwidth="300000"/><Representation id="1" bandwidth="600000"/>
</AdaptationSet></Period></MPD>"""


def test_the_agent_file_of_the_page_makes_a_viewer_of_each_client(tmp_path):
    [text] = blocks("video.md", "yaml")
    (tmp_path / "agent.yaml").write_text(text)
    (tmp_path / "stream.mpd").write_text(MPD)
    [flow] = read_scenario(tmp_path / "agent.yaml").flows
    assert (flow.each_client, flow.video, flow.min_rate_bps) == (True, True, flow.utility.rungs[0][0])
