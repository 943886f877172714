import { defaultsFor } from '../../cassette/config/settings';
import { optionError } from '../../options/check';
import { displayPath } from '../../project/names';
import { projectOf } from '../../project/project';
import type { Command } from '../command';
import { diffCassettes, type FileDiff } from '../diff/cassettes';
import { versionsInGit } from '../diff/git';
import { jsonReport, markdownReport, textReport } from '../diff/report';
import { type Versions, versionsOnDisk } from '../diff/sources';
import { forEachFile, reportProblems } from '../files';
import { say, sayJson } from '../output';
import { withoutSecrets } from '../project-policy';

export const diff: Command = {
  usage: '<old> <new> | --git [revision] [paths]',
  summary: 'Show what changed between two cassettes or folders, or since a git revision.',
  flags: {
    git: { help: 'Compare with a revision. Default: HEAD, and the folder of cassettes.' },
    shape: { help: 'Show only changes of status, media type, fields and types.' },
    markdown: { help: 'Report as Markdown, for a pull request.' },
  },
  async run({ paths, flags }) {
    if (flags.json && flags.markdown) throw optionError('Give --json or --markdown, not both.');
    const config = defaultsFor(projectOf());
    const versions = flags.git ? versionsInGit(paths) : versionsOnDisk(paths);
    const files: FileDiff[] = [];
    const problems = await forEachFile(versions, (file) => {
      const { path, readOld, readNew } = file as Versions;
      const [before, after] = [readOld(), readNew()].map((version) => withoutSecrets(version?.interactions ?? []));
      const changes = diffCassettes(before!, after!, config, Boolean(flags.shape));
      if (changes.length > 0) files.push({ path: displayPath(path), changes });
    });
    if (flags.json) {
      sayJson({ cassettes: jsonReport(files), problems });
    } else {
      if (files.length > 0 || problems.length === 0) say(flags.markdown ? markdownReport(files) : textReport(files));
      reportProblems(problems);
    }
    return files.length === 0 && problems.length === 0;
  },
};
