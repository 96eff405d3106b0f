// The connection to rtmci, which mends itself.

const FINAL_CODES = [1008, 4000]; // refused, or replaced by a newer display
const RETRY_MS = 700;

/** `hear(topic, body)` gets each message, and `lost(final)` each break. */
export function connect({ hear, lost }) {
  let socket;
  let ended = false;

  function open() {
    socket = new WebSocket(`${location.origin.replace("http", "ws")}${location.pathname}socket`);
    socket.onmessage = (event) => {
      const { topic, body } = JSON.parse(event.data);
      hear(topic, body);
    };
    socket.onclose = (event) => {
      ended ||= FINAL_CODES.includes(event.code);
      lost(ended);
      if (!ended) setTimeout(open, RETRY_MS);
    };
  }

  open();
  return {
    send(type, fields = {}) {
      if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ type, ...fields }));
    },
    end() {
      ended = true;
    },
  };
}
