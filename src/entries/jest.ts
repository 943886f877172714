// cassette-deck/jest, for setupFilesAfterEnv.
import { setUpJest } from '../runners/known/jest';

setUpJest();
