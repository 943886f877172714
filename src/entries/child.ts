// Loaded first into every Node process and worker thread that a cassette with `children` starts.
import { joinParent } from '../children/join-parent';

joinParent();
