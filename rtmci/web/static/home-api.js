// Asking rtmci about its folder. A refusal becomes an Error in words for the operator.

import { folderHeader } from "./folder-watch.js";

const GONE = "rtmci does not answer. If it was closed, start it again and use the page that then opens.";

/** Parts that are objects make up the query. */
export function address(parts) {
  const isQuery = (part) => typeof part === "object";
  const query = String(new URLSearchParams(Object.assign({}, ...parts.filter(isQuery))));
  return `api/${parts.filter((part) => !isQuery(part)).map(encodeURIComponent).join("/")}${query && `?${query}`}`;
}

/** With its id, so that rtmci refuses a change to a visit that is no longer there. */
export const visitPath = ({ person, session, id }, ...tail) => ["people", person, session, ...tail, id ? { id } : {}];

function refusal(status, text) {
  let body = { error: status === 403 ? GONE : `rtmci could not do this: ${text || status}` };
  try {
    body = { ...body, ...JSON.parse(text) };
  } catch {
    // not JSON, so the text itself is shown
  }
  return Object.assign(new Error(body.error), { current: body.current });
}

async function ask(parts, options) {
  const response = await fetch(address(parts), { ...options, headers: { ...options?.headers, ...folderHeader() } }).catch(() => Promise.reject(new Error(GONE)));
  if (!response.ok) throw refusal(response.status, await response.text());
  return response;
}

export const get = async (parts) => (await ask(parts)).json();

export async function post(parts, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await ask(parts, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

/** Save a table among the downloads; resolves to what could not be read for it. */
export async function download(parts, name) {
  const response = await ask(parts);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return JSON.parse(response.headers.get("X-Problems"));
}

/** Send a file; `progress` hears how many of its bytes have gone. */
export function upload(file, progress, parts = ["uploads"]) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", `${address(parts)}?name=${encodeURIComponent(file.name)}`);
    for (const header of Object.entries(folderHeader())) request.setRequestHeader(...header);
    request.upload.onprogress = (event) => progress(event.loaded);
    request.onload = () => (request.status === 200 ? resolve() : reject(refusal(request.status, request.responseText)));
    request.onerror = () => reject(new Error(`${file.name} could not be sent. If it is a folder, drop the files in it.`));
    request.send(file);
  });
}
