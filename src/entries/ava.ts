// cassette-deck/ava, in place of ava, for CommonJS.
import test from 'ava';
import { setUpAva } from '../runners/known/ava';

export = setUpAva(test);
