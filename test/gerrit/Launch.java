import com.google.gerrit.launcher.GerritLauncher;

/** Runs one of Gerrit's programs from the class path, where Java can load the classes from its archive. */
public class Launch {
  public static void main(String[] args) throws Exception {
    System.exit(GerritLauncher.invokeProgram(Launch.class.getClassLoader(), args));
  }
}
