// A plain script that routes.py puts ahead of Solara's own. It lets them run inside any other
// site's frame, and brings the page back after the server has been restarted.
// The outer braces keep its names out of the page's global scope.
/* global app, solara */
{
  const TRY_AGAIN_LATER = 1013; // a websocket's closing code, as in routes.py
  const POLL_INTERVAL = 1000; // milliseconds
  const ANSWERS_TO_RECONNECT = 3; // Solara gets so many polls' time to reconnect by itself.
  const ANSWERS_TO_TRUST = 10; // After so many, a connection counts as mended.
  const { key } = document.currentScript.dataset;

  // Where a frame may not store anything, merely reading its storage or its cookie throws.

  const replaceIfBlocked = (owner, name, standIn) => {
    try {
      void owner[name];
    } catch {
      Object.defineProperty(owner, name, { value: standIn, writable: true });
    }
  };

  const storageInMemory = () => {
    const items = new Map();
    return {
      getItem: (name) => items.get(name) ?? null,
      setItem: (name, value) => items.set(name, String(value)),
      removeItem: (name) => items.delete(name),
    };
  };

  replaceIfBlocked(window, "localStorage", storageInMemory());
  replaceIfBlocked(window, "sessionStorage", storageInMemory());
  replaceIfBlocked(document, "cookie", "");

  // Solara reconnects by itself, but a new server has lost the run. Then a reload replays the run
  // from the address.

  let polling = null;
  let isLeaving = false;
  addEventListener("beforeunload", () => {
    isLeaving = true;
  });

  const serverAnswers = async () => {
    try {
      const response = await fetch(`${solara.rootPath}/readyz`, { mode: "no-cors" });
      return response.status < 500; // A proxy answers with 502 while the server is down.
    } catch {
      return false;
    }
  };

  const awaitServer = () => {
    if (isLeaving) return;
    dispatchEvent(new Event("cellagents-lost"));
    clearInterval(polling);
    let answersInARow = 0;
    polling = setInterval(async () => {
      if (!(await serverAnswers())) {
        answersInARow = 0;
        return;
      }
      answersInARow++;
      const isConnected = solara.debug.connectionStatus === "connected";
      const failedToReconnect = !isConnected && answersInARow > ANSWERS_TO_RECONNECT;
      if (app.$data.needsRefresh || failedToReconnect) location.reload();
      else if (isConnected && answersInARow > ANSWERS_TO_TRUST) clearInterval(polling);
    }, POLL_INTERVAL);
  };

  window.WebSocket = class extends WebSocket {
    constructor(address, protocols) {
      const url = new URL(address, location.href);
      // A sandboxed frame has no origin by which the server could know its own page.
      if (window.origin === "null" && url.host === location.host) url.searchParams.set("key", key);
      super(url, protocols);
      if (url.pathname.endsWith("/frames")) return; // connection.js can do without this one.
      this.addEventListener("close", ({ code }) => {
        // If the last place went while this page was loading, a reload gets the waiting page.
        if (code === TRY_AGAIN_LATER) location.reload();
        else awaitServer();
      });
    }
  };
}
