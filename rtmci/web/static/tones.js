// One low tone closes the eyes, and a higher, longer one opens them. Both stay under 1 kHz,
// where hearing lasts best with age. The console's warning is three short beeps, unlike either.

const TONES = { closed: { hz: 440, seconds: 0.6 }, open: { hz: 784, seconds: 1.2 } };
const BEEP = { hz: 587, seconds: 0.12 };
const BEEP_TIMES = [0, 0.2, 0.4];
let audio;

export const canSound = () => audio?.state === "running";

/** Browsers allow sound only once the page, or the console around it, has been touched. */
export function allowSound() {
  if (parent.navigator.userActivation?.hasBeenActive === false || canSound()) return;
  audio ??= new AudioContext();
  audio.resume();
}

function play({ hz, seconds }, delay = 0) {
  const [wave, now] = [new OscillatorNode(audio, { frequency: hz }), audio.currentTime + delay];
  const loudness = new GainNode(audio, { gain: 0 });
  loudness.gain.setValueAtTime(0, now);
  loudness.gain.linearRampToValueAtTime(0.5, now + 0.03);
  loudness.gain.setValueAtTime(0.5, now + 0.75 * seconds);
  loudness.gain.linearRampToValueAtTime(0, now + seconds);
  wave.connect(loudness).connect(audio.destination);
  wave.start(now);
  wave.stop(now + seconds);
}

/** False if sound is not allowed. Audio that is still starting up plays the tone once it can. */
export function playTone(eyes) {
  if (audio) play(TONES[eyes]);
  return Boolean(audio);
}

export function playWarning() {
  allowSound();
  if (audio) for (const delay of BEEP_TIMES) play(BEEP, delay);
}
