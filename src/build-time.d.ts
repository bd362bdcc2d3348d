/** Set by the bundler from package.json. */
declare const IDGUARD_VERSION: string;

declare module '*.sh' {
  const text: string;
  export default text;
}

declare module 'tlds' {
  const domains: string[];
  export default domains;
}
