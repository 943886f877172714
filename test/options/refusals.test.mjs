import test from 'ava';
import { CassetteError, configure, useCassette } from 'cassette-deck';
import '../support/environment.mjs';

for (const [options, message] of [
  [{ matchon: [] }, /Unknown name "matchon".*Did you mean "matchOn"/],
  [{ matchOn: 'uri' }, /options.matchOn must be a list/],
  [{ matchOn: ['url'] }, /Did you mean "uri"/],
  [{ volatile: { header: [] } }, /Did you mean "headers"/],
  [{ allowRepeats: 'yes' }, /options.allowRepeats must be true or false/],
  [{ mode: 'new_episode' }, /Did you mean "new_episodes"/],
  [{ expiresIn: 'soon' }, /such as '30d'/],
  [{ placeholders: { KEY: 5 } }, /options.placeholders.KEY must be a string/],
  [{ storage: { read() {} } }, /options.storage.write must be a function/],
  [{ ignore: [5] }, /options.ignore\[0\] must be a URL pattern/],
  [null, /options must be an object/],
]) {
  test(`the options ${JSON.stringify(options)} are refused`, async (t) => {
    await t.throwsAsync(
      useCassette('x', options, () => t.fail()),
      { instanceOf: CassetteError, code: 'ERR_CASSETTE_OPTION', message },
    );
    t.throws(() => configure(options), { message });
  });
}

test('a callback before its options, or one that is no function, is refused', async (t) => {
  await t.throwsAsync(
    useCassette('x', () => t.fail(), {}),
    { message: /options first/ },
  );
  await t.throwsAsync(useCassette('x', {}, Promise.resolve()), {
    message: /callback of useCassette must be a function/,
  });
});
