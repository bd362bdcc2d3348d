export const isHook = ([command, kind = '--help']: string[]): boolean =>
  command === 'hook' && !['-h', '--help'].includes(kind);
