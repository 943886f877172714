import { isUtf8 } from 'node:buffer';
import { existsSync } from 'node:fs';
import { defaultDir } from '../../cassette/config/settings';
import { Content } from '../../message/body/content';
import { bodyFields } from '../../message/body/fields';
import { restoreIntegers, tryParseJson } from '../../message/body/parsers/json';
import { contentOfPiece, kindOfBody, readBody } from '../../message/body/read';
import { digest } from '../../message/digest';
import type { Failure } from '../../message/failure';
import { HeaderList } from '../../message/headers';
import type { Interaction } from '../../message/interaction';
import { CassetteResponse, type Informational, type Message } from '../../message/message';
import type { SocketMessage } from '../../message/socket-message';
import { optionError } from '../../options/check';
import { join, resolve } from '../../platform/builtins';
import { printable } from '../../platform/notices';
import { projectOf } from '../../project/project';
import { formatTime, storeInteraction } from '../../storage/format/format-writer';
import { loadFile } from '../../storage/load';
import { fromBytes } from '../../text/byte-strings';
import type { Command } from '../command';
import { findCassettes, forEachFile, isFolder, reportProblems } from '../files';
import { joinedAnswer } from '../model-answer';
import { complain, say, sayJsonText, formatSize, styled } from '../output';
import { policiesByFile, withoutSecrets } from '../project-policy';

function headerLines(headers: HeaderList): string[] {
  return [...headers].map(([name, value]) => `${styled('cyan', name)}: ${printable(value)}`);
}

/** JSON is indented only where that changes nothing else, such as a large number. */
function indentIfJson(text: string): string {
  const json = tryParseJson(text);
  if (!json || JSON.stringify(json.value) !== text) return text;
  return JSON.stringify(json.value, null, 2);
}

function printableWithTabs(line: string): string {
  return line.split('\t').map(printable).join('\t');
}

/** A body that is not text as a whole may have pieces that are. */
function pieceLines(message: Message): string[] | undefined {
  const content = Content.of(message);
  const { pieces } = readBody(content);
  if (!pieces?.length) return undefined;
  return pieces.flatMap((piece) => {
    const title = [piece.name, ...Object.values(piece.labels ?? {})].filter(Boolean).join(' ');
    const held = new CassetteResponse(0, '', new HeaderList(), contentOfPiece(content, piece).bytes);
    return ['', styled('dim', printable(`(${title})`)), ...bodyLines(held).slice(1)];
  });
}

function bodyLines(message: Message): string[] {
  const { body, encoded } = message;
  if (body.length === 0) return [];
  if (encoded || !isUtf8(body) || body[0] === 0) {
    const pieces = encoded ? undefined : pieceLines(message);
    if (pieces) return pieces;
    const kind = encoded ? 'encoded' : 'binary';
    return ['', styled('dim', `(${formatSize(body.length)} of ${kind} data, SHA-256 ${digest(body, 16)})`)];
  }
  const text = indentIfJson(body.toString());
  const lines = text.replace(/\r?\n$/, '').split(/\r?\n/);
  return ['', ...lines.map(printableWithTabs)];
}

function passageLines(title: string, text: string): string[] {
  const lines = text.split(/\r?\n/).map((line) => `  ${printableWithTabs(line)}`);
  return ['', styled('dim', printable(`(${title})`)), ...lines];
}

/** JSON writes a text such as a prompt on one line, so each that has line breaks is given again with them. */
function promptLines(message: Message): string[] {
  if (!message.body.includes('\\n') || !kindOfBody(Content.of(message))) return [];
  const texts = bodyFields(message).filter(({ value }) => value.trim().includes('\n'));
  return texts.flatMap(({ name, value }) => passageLines(name || 'body', value));
}

function answerLines(response: CassetteResponse): string[] {
  return joinedAnswer(response).flatMap(({ label, text }) => passageLines(`joined ${label}`, text));
}

function failureLine(lead: string, { code, message }: Failure): string {
  const description = code && !message.includes(code) ? `${code}: ${message}` : message;
  return styled('red', printable(`(${lead}${description})`));
}

function headLines({ status, statusText, headers }: Informational, httpVersion: string): string[] {
  const reason = isUtf8(Buffer.from(statusText, 'latin1')) ? fromBytes(statusText) : statusText;
  const statusLine = `HTTP/${httpVersion} ${status} ${reason}`.trimEnd();
  const colour = status < 400 ? 'green' : 'red';
  return [styled(colour, printable(statusLine)), ...headerLines(headers)];
}

function responseLines(response: CassetteResponse): string[] {
  const { httpVersion = '1.1', informational = [], trailers, open, error } = response;
  const earlierReplies = informational.flatMap((reply) => [...headLines(reply, httpVersion), '']);
  const lines = [
    ...earlierReplies,
    ...headLines(response, httpVersion),
    ...bodyLines(response),
    ...answerLines(response),
  ];
  if (trailers) lines.push('', ...headerLines(trailers));
  if (open) lines.push(styled('dim', '(The client left before the end.)'));
  if (error) lines.push(failureLine('Cut short. ', error));
  return lines;
}

function messageLines({ from, kind, code, content }: SocketMessage): string[] {
  const arrow = styled('cyan', from === 'client' ? '>' : '<');
  if (kind === 'close') {
    return [`${arrow} ${styled('dim', printable(`(closes ${code ?? ''} ${content.text()}`.trimEnd() + ')'))}`];
  }
  const [first = '', ...rest] = bodyLines(content).slice(1);
  return [`${arrow} ${first}`, ...rest.map((line) => `  ${line}`)];
}

function interactionLines(
  { request, response, error, recordedAt, messages }: Interaction,
  number: number,
  total: number,
): string[] {
  const when = recordedAt ? `, recorded ${formatTime(recordedAt)}` : '';
  const outcome = response ? responseLines(response) : [failureLine('No response. ', error!)];
  return [
    styled('dim', `# ${number} of ${total}${when}`),
    styled('bold', printable(`${request.method} ${request.uri}`)),
    ...headerLines(request.headers),
    ...bodyLines(request),
    ...promptLines(request),
    '',
    ...outcome,
    ...(messages ? ['', ...messages.flatMap(messageLines)] : []),
  ];
}

function sayInteractions(interactions: Interaction[]): void {
  if (interactions.length === 0) say(['No interactions.']);
  for (const [index, interaction] of interactions.entries()) {
    if (index > 0) say(['']);
    say(interactionLines(interaction, index + 1, interactions.length));
  }
}

/** The argument is a path, or else the name of a cassette in the project's folder. */
function fileToShow(given: string): string {
  const named = join(defaultDir(projectOf()), `${given}.json`);
  return !existsSync(given) && existsSync(named) ? named : given;
}

export const show: Command = {
  usage: '<file>',
  summary: "Show a cassette's interactions as HTTP, with bodies decoded.",
  flags: {},
  async run({ paths, flags }) {
    if (paths.length !== 1 || isFolder(resolve(paths[0]!))) {
      throw optionError('show needs one file: cassette-deck show <file>. For a folder, use list.');
    }
    const files = findCassettes([fileToShow(paths[0]!)]);
    const problems = await forEachFile(files, ({ path }) => {
      const { interactions: saved, warnings } = loadFile(path);
      const interactions = withoutSecrets(saved, policiesByFile()(path));
      if (flags.json) {
        const stored = interactions.map((each) => storeInteraction(each));
        sayJsonText(restoreIntegers(JSON.stringify({ interactions: stored }, null, 2)));
      } else sayInteractions(interactions);
      for (const warning of warnings) complain(warning, 'yellow');
    });
    reportProblems(problems);
    return problems.length === 0;
  },
};
