// The entry point for a handout: a saved page that plays its own frames, with no server.

import { replay } from "./playback.js";

const root = document.querySelector(".ca");

async function openRun() {
  const { colours, run } = JSON.parse(document.querySelector("#content").textContent);
  if (run.title) document.title = run.title;
  await replay(root, run, colours, { isHandout: true });
}

openRun().catch((error) => {
  const message = `This page is damaged, or the browser is from before 2023 (${error.message}).`;
  root.querySelector(".ca-side").append(message);
});
