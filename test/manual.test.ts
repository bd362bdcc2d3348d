// The runbooks are played on a real Gerrit, in gerrit/.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { EDIT_COMMANDS } from '../src/edit/commands/table.js';
import { REASONS } from '../src/harm/harm.js';
import { RULE_NAMES } from '../src/rules/names.js';
import { clonesOf } from './support/advice.js';
import { asWritten, CONFIG, person, serviceUsers } from './support/notes.js';
import { idguard, mustRun, ROOT } from './support/run.js';
import { gerritSite } from './support/site.js';

const PAGES = [
  'README.md',
  'CHANGELOG.md',
  ...readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const anchorsOf = (page) =>
  textOf(page)
    .match(/^#+ .*/gm)
    .map((heading) =>
      heading
        .toLowerCase()
        .replace(/^#+ |[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

test.for(PAGES)('the links of %s lead somewhere', (page) => {
  const broken = [...textOf(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('every reason for a refusal is explained', () => {
  expect([...textOf('docs/accounts.md').matchAll(/^\| `([a-z-]+)` /gm)].map(([, reason]) => reason)).toEqual(REASONS);
});

test('every rule is explained', () => {
  expect(RULE_NAMES.filter((rule) => !textOf('docs/reference.md').includes(`\`${rule}\``))).toEqual([]);
});

test('the pages that the source names exist', () => {
  const named = mustRun('grep', ['-rhoE', 'docs/[a-z-]+\\.md', 'src', 'hooks'], { cwd: ROOT }).split('\n');
  expect(named.filter((page) => !PAGES.includes(page))).toEqual([]);
});

test('every new repository is told to use SHA-1, which git 3.0 will not assume', () => {
  const commands = PAGES.flatMap((page) => textOf(page).match(/git init [^&\n]*/g) ?? []);
  expect(commands.filter((command) => !command.includes('--object-format=sha1'))).toEqual([]);
});

test('every edit has an example, and each makes a commit', async () => {
  const examples = [...textOf('docs/accounts.md').matchAll(/```sh\n(.*?)\n```/gs)]
    .flatMap(([, block]) => block.split('\n'))
    .map((line) => line.replace(/ +#.*/, '').split(' ').slice(1));
  expect(new Set(examples.map(([name]) => name))).toEqual(new Set(EDIT_COMMANDS.map(({ name }) => name)));

  const password = `bcrypt0:4:${'A'.repeat(22)}==:${'A'.repeat(32)}`;
  const notes = {
    ...person('kim', 1000042),
    ...asWritten('username:kim', 1000042, { password }),
    ...person('JohnDoe', 1000077),
    ...asWritten('mailto:kim@example.org', 1000077, { email: 'kim@example.org' }),
    ...asWritten('10901', 1000077),
    ...asWritten('username:BuildBot', 3),
    README: '',
  };
  const site = await gerritSite({ notes, project: { 'project.config': '', ...serviceUsers('OldBot') }, config: '' });
  await site.users.setAccounts({ 1000042: {}, 1000077: {} });
  const [users] = clonesOf(site.projects, CONFIG);
  users.configure({ mode: 'case-sensitive' });
  for (const words of examples) {
    const { stdout, output } = idguard([...words, '--dry-run'], { cwd: users.dir });
    expect(stdout, `${words.join(' ')}: ${output}`).toContain('The edit would make');
  }
});
