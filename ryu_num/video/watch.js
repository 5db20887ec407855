// Starts a player, with a cap on its bitrate if one is asked for. Then it logs what the player fetches and
// what its video element does.

const video = document.querySelector("video");

function log(kind, detail, at = performance.now()) {
  const time_s = (performance.timeOrigin + at) / 1000;
  const event = { kind, time_s, position_s: video.currentTime, height: video.videoHeight, detail };
  console.log(`player-event ${JSON.stringify(event)}`);
}

const players = {
  "dash.js"(manifest, cap_bps) {
    const player = dashjs.MediaPlayer().create();
    player.on("error", ({ error }) => log("error", error.message));
    if (cap_bps < Infinity) player.updateSettings({ streaming: { abr: { maxBitrate: { video: cap_bps / 1000 } } } });
    player.initialize(video, manifest, true);
  },
  "hls.js"(manifest, cap_bps) {
    const player = new Hls();
    player.on(Hls.Events.ERROR, (_, { fatal, details }) => fatal && log("error", details));
    player.on(Hls.Events.MANIFEST_PARSED, (_, { levels }) => {
      if (cap_bps < Infinity) player.autoLevelCapping = levels.findLastIndex(({ bitrate }) => bitrate <= cap_bps);
    });
    player.loadSource(manifest);
    player.attachMedia(video);
  },
  async shaka(manifest, cap_bps) {
    shaka.polyfill.installAll();
    const player = new shaka.Player();
    player.addEventListener("error", ({ detail }) => log("error", detail.message));
    // At five frames a second, two late ones on a busy machine would ban a rendition for 30 s.
    player.configure("abr.droppedFrames", false);
    if (cap_bps < Infinity) player.configure("abr.restrictions.maxBandwidth", cap_bps);
    await player.attach(video);
    await player.load(manifest);
  },
};

const sleep = (ms) => new Promise((go) => setTimeout(go, ms));

// The file appears when every browser is ready. A local page can read one only as a script.
async function cue() {
  console.log("player-ready");
  while (!window.start_s) {
    const script = document.head.appendChild(Object.assign(document.createElement("script"), { src: "cue.js" }));
    await sleep(200);
    script.remove();
  }
  await sleep(1000 * window.start_s - Date.now());
}

async function watch(player, manifest, cap_bps) {
  await cue();
  video.addEventListener("timeupdate", () => log("timeupdate"));
  video.addEventListener("error", () => log("error", video.error.message));
  new PerformanceObserver((fetches) => {
    for (const { name, startTime } of fetches.getEntries()) log("fetch", name, startTime);
  }).observe({ type: "resource" });
  log("load");
  try {
    await players[player](manifest, cap_bps);
  } catch (error) {
    log("error", error.message);
  }
}
