package ptfsql;

import java.io.IOException;
import java.io.InputStream;
import java.lang.management.ManagementFactory;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Iterator;
import java.util.List;
import javax.management.JMException;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import javax.management.StandardMBean;

/**
 * A JVM lets only one class loader use a native library, and Flink gives each job a loader of its own. So the first job
 * on a TaskManager copies its JAR into a loader that outlives it, and leaves that where later jobs find it: in the MBean
 * server, the one registry that all class loaders share.
 */
final class V8Loader {
    /** Count it up whenever V8Scripts or Javet's version changes, since a cluster may still hold the old ones. */
    private static final String NAME = "ptfsql:type=V8,revision=1";

    private V8Loader() {}

    static Class<?> scriptsClass() throws IOException, JMException, ClassNotFoundException {
        MBeanServer server = ManagementFactory.getPlatformMBeanServer();
        ObjectName name = new ObjectName(NAME);
        synchronized (server) {
            if (!server.isRegistered(name)) server.registerMBean(new StandardMBean(List.of(newLoader()), Iterable.class), name);
        }
        ClassLoader loader = (ClassLoader) ((Iterator<?>) server.invoke(name, "iterator", null, null)).next();
        return loader.loadClass("ptfsql.V8Scripts");
    }

    private static ClassLoader newLoader() throws IOException {
        Path copy = Files.createTempFile("ptfsql-v8-", ".jar");
        copy.toFile().deleteOnExit();
        try (InputStream jar = Jars.own().openStream()) {
            Files.copy(jar, copy, StandardCopyOption.REPLACE_EXISTING);
        }
        return new URLClassLoader(new URL[] {copy.toUri().toURL()}, ClassLoader.getPlatformClassLoader());
    }
}
