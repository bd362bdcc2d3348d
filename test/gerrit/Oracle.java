import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import org.apache.commons.validator.routines.DomainValidator;
import org.apache.commons.validator.routines.EmailValidator;
import org.eclipse.jgit.errors.ConfigInvalidException;
import org.eclipse.jgit.internal.storage.file.FileRepository;
import org.eclipse.jgit.lib.Config;
import org.eclipse.jgit.lib.Constants;
import org.eclipse.jgit.lib.ObjectId;
import org.eclipse.jgit.lib.ObjectInserter;
import org.eclipse.jgit.lib.ObjectReader;
import org.eclipse.jgit.lib.Repository;
import org.eclipse.jgit.notes.Note;
import org.eclipse.jgit.notes.NoteMap;
import org.eclipse.jgit.util.RawParseUtils;

/** Answers questions with Gerrit's own libraries: one line of hex arguments in, one line of JSON out. */
public class Oracle {
  public static void main(String[] args) throws Exception {
    Repository repository = args.length > 1 ? new FileRepository(new File(args[1])) : null;
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    PrintStream output = new PrintStream(System.out, false, UTF_8);
    for (String line; (line = input.readLine()) != null; ) {
      byte[] bytes = HexFormat.of().parseHex(line);
      String text = new String(bytes, UTF_8);
      output.println(json(switch (args[0]) {
        case "note" -> note(text);
        case "service-users" -> serviceUsers(RawParseUtils.decode(bytes));
        case "integer" -> integer(text);
        case "key" -> key(text);
        case "email" -> EmailValidator.getInstance(true, true).isValid(text);
        case "tlds" -> List.of(DomainValidator.getTLDEntries(DomainValidator.ArrayType.valueOf(text + "_RO")));
        case "read-tree" -> readTree(repository.newObjectReader(), ObjectId.fromString(text));
        case "write-tree" -> writeTree(repository, text.split("\n"));
        default -> throw new IllegalArgumentException(args[0]);
      }));
    }
    output.flush();
  }

  private static Config parse(String text) {
    Config config = new Config();
    try {
      config.fromText(text);
      return config;
    } catch (ConfigInvalidException refused) {
      return null;
    }
  }

  private static Object note(String text) {
    Config config = parse(text);
    if (config == null) return "syntax";
    if (config.getSubsections("externalId").size() != 1) return "sections";
    String key = config.getSubsections("externalId").iterator().next();
    Integer account = integer(config, key);
    if (account == null || account < 0) return "account";
    String email = config.getString("externalId", key, "email");
    String password = config.getString("externalId", key, "password");
    return List.of(key, account, email == null ? "" : email, password == null ? "" : password);
  }

  private static Object serviceUsers(String text) {
    Config config = parse(text);
    return config == null ? "syntax" : new ArrayList<>(config.getSubsections("user"));
  }

  private static Integer integer(String value) {
    Config config = new Config();
    config.setString("externalId", "k", "accountId", value);
    return integer(config, "k");
  }

  /** Two different defaults tell a value from the lack of one. */
  private static Integer integer(Config config, String key) {
    try {
      int value = config.getInt("externalId", key, "accountId", -1);
      return value == config.getInt("externalId", key, "accountId", -2) ? value : null;
    } catch (IllegalArgumentException refused) {
      return null;
    }
  }

  private static ObjectId sha1(String text) {
    return ObjectId.fromRaw(Constants.newMessageDigest().digest(text.getBytes(UTF_8)));
  }

  private static Object key(String key) {
    String lowerCased = key.toLowerCase(Locale.US);
    boolean isKnown = key.codePoints().allMatch(Character::isDefined);
    return List.of(lowerCased, sha1(key).name(), sha1(lowerCased).name(), isKnown);
  }

  /** Each note that JGit lists, with whether a search by its id finds that same note. */
  private static Object readTree(ObjectReader reader, ObjectId tree) throws Exception {
    NoteMap notes = NoteMap.readTree(reader, tree);
    List<Object> seen = new ArrayList<>();
    for (Note note : notes) {
      seen.add(List.of(note.name(), note.getData().name(), note.getData().equals(notes.get(note))));
    }
    return seen;
  }

  private static Object writeTree(Repository repository, String[] keys) throws Exception {
    try (ObjectInserter inserter = repository.newObjectInserter()) {
      NoteMap notes = NoteMap.newEmptyMap();
      for (String key : keys) {
        Config config = new Config();
        config.setString("externalId", key, "email", "");
        config.setInt("externalId", key, "accountId", 1024000);
        notes.set(sha1(key), config.toText(), inserter);
      }
      ObjectId tree = notes.writeTree(inserter);
      inserter.flush();
      return tree.name();
    }
  }

  private static String json(Object value) {
    if (value instanceof List<?> list) return list.stream().map(Oracle::json).toList().toString();
    if (!(value instanceof String text)) return String.valueOf(value);
    StringBuilder quoted = new StringBuilder("\"");
    for (char unit : text.toCharArray()) quoted.append("\\u").append(HexFormat.of().toHexDigits(unit));
    return quoted.append('"').toString();
  }
}
