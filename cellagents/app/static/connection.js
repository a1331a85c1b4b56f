// The two ways by which a request reaches the server: the widget, or the socket of frame_socket.py.
/* global solara */

// These kinds of request only move through time. They come many times a second.
export const MOVES = ["advance", "look", "seek"];

const LENGTH_BYTES = 4;

export class Connection {
  #widget;
  #onReply;
  #socket = null;
  #unanswered = null; // the request that went through the socket last, until its reply comes

  /** `onReply(reply, buffers)` gets each reply, with its buffers as DataViews. */
  constructor(widget, onReply) {
    this.#widget = widget;
    this.#onReply = onReply;
    widget.on("msg:custom", onReply);
    const key = widget.get("frame_key");
    if (key) this.#openSocket(key);
  }

  send(request, buffers) {
    if (MOVES.includes(request.kind) && this.#socket?.readyState === WebSocket.OPEN) {
      this.#unanswered = request;
      this.#socket.send(JSON.stringify(request));
    } else {
      this.#widget.send(request, undefined, buffers);
    }
  }

  close() {
    this.#unanswered = null;
    this.#socket?.close();
    this.#widget.off("msg:custom", this.#onReply);
  }

  #openSocket(key) {
    // The path is beside that of Solara's own socket, so a proxy that passes one passes both.
    const url = new URL(`${solara.rootPath}/jupyter/api/kernels/${key}/frames`, location.href);
    url.protocol = url.protocol.replace("http", "ws");
    this.#socket = new WebSocket(url);
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onmessage = ({ data }) => this.#receive(data);
    this.#socket.onclose = () => {
      if (this.#unanswered) this.send(this.#unanswered, []);
    };
  }

  #receive(bytes) {
    this.#unanswered = null;
    const length = new DataView(bytes).getUint32(0);
    const text = new TextDecoder().decode(new Uint8Array(bytes, LENGTH_BYTES, length));
    this.#onReply(JSON.parse(text), [new DataView(bytes, LENGTH_BYTES + length)]);
  }
}
