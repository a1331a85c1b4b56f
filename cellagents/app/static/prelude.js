// A plain script that routes.py puts ahead of Solara's own, so that they run in any frame.
/* global app, solara */
{
  const TRY_AGAIN_LATER = 1013;
  const { key } = document.currentScript.dataset;

  /** Where a frame may not store anything, the mere reading of these properties throws. */
  const standIn = (owner, name, value) => {
    try {
      void owner[name];
    } catch {
      Object.defineProperty(owner, name, { value, writable: true });
    }
  };
  for (const name of ["localStorage", "sessionStorage"]) {
    const items = new Map();
    standIn(window, name, {
      getItem: (item) => items.get(item) ?? null,
      setItem: (item, value) => items.set(item, String(value)),
      removeItem: (item) => items.delete(item),
    });
  }
  standIn(document, "cookie", "");

  let watch = null, isLeaving = false;
  addEventListener("beforeunload", () => (isLeaving = true));

  /** Solara reconnects by itself, but a new server has lost the run. Then a reload replays it from the address. */
  const awaitServer = () => {
    if (isLeaving) return;
    dispatchEvent(new Event("cellagents-lost"));
    clearInterval(watch);
    let answers = 0;
    watch = setInterval(async () => {
      const answered = await fetch(`${solara.rootPath}/readyz`, { mode: "no-cors" }).catch(() => null);
      answers = answered && answered.status < 500 ? answers + 1 : 0;
      const isConnected = solara.debug.connectionStatus === "connected";
      if (answers && (app.$data.needsRefresh || (answers > 3 && !isConnected))) location.reload();
      else if (answers > 10 && isConnected) clearInterval(watch);
    }, 1000);
  };

  window.WebSocket = class extends WebSocket {
    constructor(address, protocols) {
      const url = new URL(address, location.href);
      // A sandboxed frame has no origin by which the server could know its own page.
      if (window.origin === "null" && url.host === location.host) url.searchParams.set("key", key);
      super(url, protocols);
      // The last place went while this page was loading; the server now has a page that says so.
      this.addEventListener("close", ({ code }) => (code === TRY_AGAIN_LATER ? location.reload() : awaitServer()));
    }
  };
}
