import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './run.js';

/** The code blocks under a second-level heading of the manual. */
export function blocksIn(page, heading, language = 'sh') {
  const sections = readFileSync(join(ROOT, `docs/${page}.md`), 'utf8').split('\n## ');
  const section = sections.find((text) => text.startsWith(heading));
  return [...section.matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs'))].map(([, block]) => block);
}
