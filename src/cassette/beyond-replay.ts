// What a run that only replays, and misses nothing, never loads.
export { Explainer } from './explain/explainer';
export { expiredNotice, tellOfUnsaved } from './explain/save-notices';
export { Recorder } from './record/recorder';
