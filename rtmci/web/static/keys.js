// The participant's keys. On two screens the keyboard follows the operator's last click, so the
// console passes these keys on to a display in the same browser.

const KEYS = { ArrowLeft: "same", ArrowRight: "different", " ": "proceed" };

const plain = (event) => !(event.altKey || event.ctrlKey || event.metaKey);

/** In the console: pass keys on while `wanted()`, with the time on the clock that pages share. */
export function passKeys(displayPath, wanted) {
  const channel = new BroadcastChannel(displayPath);
  const taken = (event) => event.key in KEYS && plain(event) && wanted();
  addEventListener("keydown", (event) => {
    if (!taken(event)) return;
    event.preventDefault();
    const when = Date.now() - (performance.now() - event.timeStamp);
    if (!event.repeat) channel.postMessage({ key: event.key, when });
  });
  addEventListener("keyup", (event) => taken(event) && event.preventDefault());
}

/** In the display: `act(action, time)` for its own keys and for those passed on. */
export function hearKeys(act) {
  addEventListener("keydown", (event) => {
    const action = event.key === "Enter" ? "proceed" : KEYS[event.key];
    if (!action || !plain(event)) return;
    event.preventDefault();
    if (!event.repeat) act(action, event.timeStamp);
  });
  new BroadcastChannel(location.pathname).onmessage = ({ data }) =>
    act(KEYS[data.key], performance.now() - (Date.now() - data.when));
}
