/** Who may manage a service user. The plugin also requires one of them to be active. */
export interface ServiceUserOwners {
  entry: string;
  /** Older entries have no creator. */
  creator: number | undefined;
  /** The UUID of a group. */
  owner: string | undefined;
}

/** What a site shows about creators and owners. Where it cannot tell, the answer is the harmless one. */
export interface OwnerFacts {
  isActive(account: number): boolean;
  isGroup(uuid: string): boolean;
  /** The group's members, including those of its subgroups. */
  membersOf(uuid: string): number[];
}
