import { isUtf8 } from 'node:buffer';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { digest } from '../message/digest';
import type { Failure } from '../message/failure';
import type { HeaderList } from '../message/headers';
import type { Interaction } from '../message/interaction';
import { tryParseJson } from '../message/json';
import type { CassetteResponse, Informational, Message } from '../message/message';
import { optionError } from '../options/check';
import { printable } from '../platform/notices';
import { spellTime, storeInteraction } from '../storage/format-writer';
import { loadFile } from '../storage/load';
import { defaultDir } from '../storage/names';
import type { Command } from './command';
import { findCassettes, forEachFile, isFolder, reportProblems } from './files';
import { complain, say, sayJson, spellSize, styled } from './output';

function headerLines(headers: HeaderList | undefined): string[] {
  return [...(headers ?? [])].map(([name, value]) => `${styled('cyan', name)}: ${printable(value)}`);
}

function bodyLines({ body, encoded }: Message): string[] {
  if (body.length === 0) return [];
  if (encoded || !isUtf8(body))
    return [
      '',
      styled(
        'dim',
        `(${spellSize(body.length)} of ${encoded ? 'encoded' : 'binary'} data, SHA-256 ${digest(body, 16)})`,
      ),
    ];
  const text = body.toString();
  // JSON is indented only where that changes nothing else, such as a large number.
  const json = tryParseJson(text);
  const readable = json && JSON.stringify(json.value) === text ? JSON.stringify(json.value, null, 2) : text;
  return [
    '',
    ...readable
      .replace(/\r?\n$/, '')
      .split(/\r?\n/)
      .map((line) => line.split('\t').map(printable).join('\t')),
  ];
}

function failureLine(lead: string, { code, message }: Failure): string {
  return styled('red', printable(`(${lead}${code && !message.includes(code) ? `${code}: ` : ''}${message})`));
}

function responseLines(response: CassetteResponse): string[] {
  const head = ({ status, statusText, headers }: Informational): string[] => [
    styled(
      status < 400 ? 'green' : 'red',
      printable(`HTTP/${response.httpVersion ?? '1.1'} ${status} ${statusText}`.trimEnd()),
    ),
    ...headerLines(headers),
  ];
  return [
    ...(response.informational ?? []).flatMap((reply) => [...head(reply), '']),
    ...head(response),
    ...bodyLines(response),
    ...(response.trailers ? ['', ...headerLines(response.trailers)] : []),
    ...(response.open ? [styled('dim', '(The client left before the end.)')] : []),
    ...(response.error ? [failureLine('Cut short. ', response.error)] : []),
  ];
}

function interactionLines(
  { request, response, error, recordedAt }: Interaction,
  index: number,
  all: Interaction[],
): string[] {
  return [
    ...(index > 0 ? [''] : []),
    styled('dim', `# ${index + 1} of ${all.length}${recordedAt ? `, recorded ${spellTime(recordedAt)}` : ''}`),
    styled('bold', printable(`${request.method} ${request.uri}`)),
    ...headerLines(request.headers),
    ...bodyLines(request),
    '',
    ...(response ? responseLines(response) : [failureLine('No response. ', error!)]),
  ];
}

/** `cassette-deck show`. */
export const show: Command = {
  usage: '<file>',
  summary: "Show a cassette's interactions as HTTP, with bodies decoded.",
  flags: {},
  async run({ paths, flags }) {
    if (paths.length !== 1 || isFolder(resolve(paths[0]!)))
      throw optionError('show needs one file: cassette-deck show <file>. For a folder, use list.');
    const named = join(defaultDir(), `${paths[0]}.json`);
    const problems = await forEachFile(
      findCassettes(!existsSync(paths[0]!) && existsSync(named) ? [named] : paths),
      ({ path }) => {
        const { interactions, warnings } = loadFile(path);
        if (flags.json) sayJson({ interactions: interactions.map((interaction) => storeInteraction(interaction)) });
        else if (interactions.length === 0) say(['No interactions.']);
        else interactions.forEach((...args) => say(interactionLines(...args)));
        for (const warning of warnings) complain(warning, 'yellow');
      },
    );
    reportProblems(problems);
    return problems.length === 0;
  },
};
