import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.apache.commons.validator.routines.EmailValidator;
import org.eclipse.jgit.errors.ConfigInvalidException;
import org.eclipse.jgit.internal.storage.file.FileRepository;
import org.eclipse.jgit.lib.Config;
import org.eclipse.jgit.lib.Constants;
import org.eclipse.jgit.lib.ObjectId;
import org.eclipse.jgit.lib.ObjectReader;
import org.eclipse.jgit.lib.Repository;
import org.eclipse.jgit.notes.Note;
import org.eclipse.jgit.notes.NoteMap;
import org.eclipse.jgit.revwalk.RevWalk;
import org.eclipse.jgit.storage.file.WindowCacheConfig;

/** Reads every note once and looks for the faults that Gerrit looks for. */
public class Baseline {
  private final Map<String, Integer> emailOwners = new HashMap<>();
  private final MessageDigest sha1 = Constants.newMessageDigest();
  private final Set<String> userRefs = new HashSet<>();

  public static void main(String[] args) throws Exception {
    WindowCacheConfig cache = new WindowCacheConfig();
    cache.setPackedGitLimit(2047L << 20);
    cache.setPackedGitWindowSize(1 << 20);
    cache.setDeltaBaseCacheLimit(256 << 20);
    cache.install();
    try (Repository repository = new FileRepository(new File(args[0]))) {
      new Baseline().scan(repository);
    }
  }

  private void scan(Repository repository) throws Exception {
    repository.getRefDatabase().getRefsByPrefix("refs/users/").forEach(ref -> userRefs.add(ref.getName()));
    ObjectReader reader = repository.newObjectReader();
    ObjectId tip = repository.resolve("refs/meta/external-ids");
    int notes = 0;
    int faults = 0;
    for (Note note : NoteMap.read(reader, new RevWalk(reader).parseCommit(tip))) {
      notes++;
      byte[] content = reader.open(note.getData(), Constants.OBJ_BLOB).getCachedBytes(512 << 10);
      if (!isSound(note, content)) faults++;
    }
    System.out.println(notes + " notes, " + faults + " faults");
  }

  private boolean isSound(Note note, byte[] content) throws ConfigInvalidException {
    Config config = new Config();
    config.fromText(new String(content, UTF_8));
    Set<String> keys = config.getSubsections("externalId");
    if (keys.size() != 1) return false;
    String key = keys.iterator().next();
    boolean isUsername = key.startsWith("username:");
    String hashed = isUsername || key.startsWith("gerrit:") ? key.toLowerCase(Locale.US) : key;
    if (!ObjectId.fromRaw(sha1.digest(hashed.getBytes(UTF_8))).equals(note)) return false;

    int account = config.getInt("externalId", key, "accountId", -1);
    int shard = account % 100;
    if (!userRefs.contains("refs/users/" + (shard < 10 ? "0" : "") + shard + "/" + account)) return false;

    String email = config.getString("externalId", key, "email");
    if (email != null) {
      if (!EmailValidator.getInstance(true, true).isValid(email)) return false;
      if (emailOwners.computeIfAbsent(email, unused -> account) != account) return false;
    }
    String password = config.getString("externalId", key, "password");
    return password == null || !isUsername || isPasswordHash(password.split(":"));
  }

  private static boolean isPasswordHash(String[] fields) {
    if (fields.length != 4 || !fields[0].startsWith("bcrypt")) return false;
    int cost = Integer.parseInt(fields[1]);
    Base64.Decoder base64 = Base64.getDecoder();
    return cost >= 4 && cost <= 31 && base64.decode(fields[2]).length == 16 && base64.decode(fields[3]).length > 0;
  }
}
