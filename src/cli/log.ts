import { Advice, CannotRun, quote, shortId, show } from '../base/messages.js';
import { adviceLines, sentenceLines, wrap } from '../base/wrap.js';
import { type LogEntry, readLog } from '../log/log.js';
import { changeList } from '../report/changes-text.js';
import { noticeLines } from '../report/layout.js';
import { coloursFor, streamLines } from '../report/output.js';
import { type CommonOptions, print } from './options.js';
import { clearProgress, onSite } from './progress.js';

/** Without a name or --full, the log ends after this many entries. */
const LATEST_ENTRIES = 20;
const MOST_MESSAGE_LINES = 3;

function entryLines({ commit, ref, time, author, message, changes, undo }: LogEntry, isFull: boolean): string[] {
  const field = (label: string, text: string): string[] => wrap(text, `  ${label}`.padEnd(11), ' '.repeat(11));
  const messageLines = message.split('\n').slice(0, isFull ? undefined : MOST_MESSAGE_LINES);
  return [
    coloursFor(process.stdout).bold(`${time.slice(0, 19).replace('T', ' ')} UTC, by ${show(author)}`),
    ...changeList(changes, isFull ? changes.length : undefined),
    ...messageLines.flatMap((line, place) => field(place === 0 ? 'message:' : '', show(line))),
    ...field('commit:', `${shortId(commit)} on ${ref}`),
    ...(undo ? adviceLines(new Advice('undo', undo), '  ') : []),
    '',
  ];
}

export async function runLog(options: CommonOptions, text?: string): Promise<boolean> {
  if (text === '') throw new CannotRun('the name is empty');
  const most = text === undefined && !options.full ? LATEST_ENTRIES : Number.POSITIVE_INFINITY;
  const entries: LogEntry[] = [];
  const notices = await onSite(options, async (site) => {
    const log = await readLog(site, text);
    for await (const entry of log.entries) {
      clearProgress();
      if (options.format === 'text') await streamLines(entryLines(entry, options.full === true));
      if (entries.push(options.format === 'text' ? { ...entry, changes: [] } : entry) < most) continue;
      return [new Advice(`only the latest ${most} commits are shown. Add a name, or --full`), ...log.notices];
    }
    return log.notices;
  });
  const nothing = entries.length === 0 ? sentenceLines(`no change${text ? ` of ${quote(text)}` : ''} was found`) : [];
  print(options, { version: 1, entries, notices }, () => [...nothing, ...noticeLines(notices)]);
  return entries.length > 0;
}
