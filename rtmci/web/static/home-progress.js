// Work that takes a while says how far the cleaning behind it has come.

import { get } from "./home-api.js";

const EVERY_MS = 700;

/** Resolves as `work` does. Until then, `show` hears the words with the share that is done. */
export async function withProgress(work, words, show) {
  let waiting = true;
  const timer = setInterval(async () => {
    const { share = null } = await get(["progress"]).catch(() => ({}));
    if (waiting && share !== null) show(`${words} ${Math.round(100 * share)}%`);
  }, EVERY_MS);
  try {
    return await work;
  } finally {
    waiting = false;
    clearInterval(timer);
  }
}
